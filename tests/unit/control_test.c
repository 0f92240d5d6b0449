/* The control socket, with a real one. */
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "control/server.h"
#include "tests/support/bytes.h"

/* This acts as if the daemon were held up for so long that its restart fell due at once. */
static void answer_and_stop(struct control_server *server, struct control_client *client,
			    UNUSED const struct control_request *request, UNUSED struct instant now)
{
	control_finish(client);
	event_base_loopbreak(server->listener.loop->events);
}

Test(control, a_reply_that_is_made_gets_out_though_the_socket_closes)
{
	static const char request[] = "{\"version\":1,\"command\":\"restart\"}\n";
	const int fd = socket(AF_UNIX, SOCK_STREAM, 0);
	char folder[] = "/tmp/lispcast-test.XXXXXX", reply[64] = "";
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	struct control_server server = { .handle = answer_and_stop };
	struct loop loop;

	cr_assert(mkdtemp(folder));
	cr_assert(loop_init(&loop));
	snprintf(address.sun_path, sizeof(address.sun_path), "%s/control.sock", folder);
	cr_assert_eq(control_open(&server, &loop, address.sun_path), 0);
	cr_assert_eq(connect(fd, (const struct sockaddr *)&address, sizeof(address)), 0);
	cr_assert_eq(write(fd, request, strlen(request)), (ssize_t)strlen(request));
	event_base_dispatch(loop.events);
	control_close(&server);
	loop_clear(&loop);
	rmdir(folder);

	cr_assert_geq(read(fd, reply, sizeof(reply) - 1), 0);
	cr_assert_str_eq(reply, "{\"done\":true}\n");
	close(fd);
}
