import java.io.File;
import org.jgroups.JChannel;
import org.jgroups.Message;
import org.jgroups.ReceiverAdapter;
import org.jgroups.View;

/** Member NAME FILE COUNT prints views and messages, and sends its own once the file exists. */
public class Member extends ReceiverAdapter {
	@Override
	public void viewAccepted(View view) {
		System.out.println("view " + view.getMembers());
	}

	@Override
	public void receive(Message message) {
		System.out.println("from " + message.getObject());
	}

	public static void main(String[] args) throws Exception {
		JChannel channel = new JChannel();

		channel.setName(args[0]);
		channel.setReceiver(new Member());
		channel.connect("lab");
		System.out.println("connected");
		while (!new File(args[1]).exists())
			Thread.sleep(20);
		for (int number = 1; number <= Integer.parseInt(args[2]); number++)
			channel.send(null, null, args[0] + " " + number);
		Thread.currentThread().join();
	}
}
