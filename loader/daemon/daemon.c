#include "daemon/daemon.h"

#include <errno.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "commands/dispatch.h"
#include "datapath/stale_state.h"
#include "os/service.h"

/* Unicast that waits for a lookup has this long to get out before a restart. */
#define RESTART_DELAY (20 * MILLISECOND)
/* When no packet has come for this long, an RTR knows that its trees were rebuilt without it. */
#define RTR_QUIET_TIME SECOND
/* Before a takeover, twins and PIM neighbours have this long to answer. */
#define GREETING_TIME (100 * MILLISECOND)

static bool read_signal(struct io *io, struct instant now)
{
	struct daemon *daemon = container_of(io, struct daemon, signals);
	struct signalfd_siginfo signal;

	if (read(io->fd, &signal, sizeof(signal)) != sizeof(signal))
		return false;
	if (signal.ssi_signo == SIGHUP)
		daemon_reload(daemon, &(struct config_error){}, now);
	else
		daemon->run_state = RUN_STOP;
	return true;
}

static bool catch_signals(struct daemon *daemon)
{
	sigset_t set;
	int fd;

	signal(SIGPIPE, SIG_IGN);
	sigemptyset(&set);
	sigaddset(&set, SIGTERM);
	sigaddset(&set, SIGINT);
	sigaddset(&set, SIGHUP);
	sigprocmask(SIG_BLOCK, &set, NULL);
	fd = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
	if (fd >= 0)
		io_open(&daemon->signals, &daemon->loop, fd, read_signal);
	return fd >= 0;
}

static bool open_control_socket(struct daemon *daemon)
{
	const char *path = daemon->config->control_socket;
	const int result = control_open(&daemon->control, &daemon->loop, path);

	if (result == -EACCES && daemon->config->control_socket_is_default) {
		log_warning(
			"lispcastctl cannot reach us, as we may not create %s: set control-socket in [node]",
			path);
		return true;
	}
	if (result == -EADDRINUSE)
		log_error(
			"%s is in use: stop the other lispcastd, or give this one its own name in [node]",
			path);
	else if (result)
		log_error("cannot create %s (%s): set control-socket in [node]", path,
			  strerror(-result));
	return !result;
}

static void take_over(struct daemon *daemon)
{
	const struct membership_settings *membership = &daemon->config->membership;
	const bool blind = !daemon->checkpoint.links.count;

	if (blind)
		log_warning(
			"the last daemon's state was not saved: its programs forward until the receivers have answered a query");
	gateway_take_over(daemon->gateway,
			  blind ? membership->robustness * membership->startup_response
				: GREETING_TIME,
			  clock_now());
}

/*
 * This hands the control port, the metrics and the commands the parts of the gateway that they
 * need.
 */
static void share_gateway(struct daemon *daemon, struct gateway *gateway)
{
	struct command_context *commands = &daemon->commands;

	daemon->control_port.xtr = &gateway->xtr;
	daemon->control_port.overlay_pim = &gateway->overlay_pim;
	daemon->metrics_sources.datapath = &gateway->datapath;
	commands->xtr = &gateway->xtr;
	commands->datapath = &gateway->datapath;
	commands->pim = &gateway->site_pim.pim;
	commands->twins = &gateway->site_lan.lan.twins;
	commands->overlay_pim = &gateway->overlay_pim;
	commands->site_links = gateway->site_links;
	commands->host_members = &gateway->host_members;
}

static void track_gateway(struct fib_checkpoint *checkpoint, struct gateway *gateway)
{
	const struct checkpoint_sources sources = {
		.xtr = &gateway->xtr,
		.overlay_pim = &gateway->overlay_pim,
		.lan = &gateway->site_lan.lan,
		.site_links = gateway->site_links,
		.ifaces = &gateway->datapath.ifaces,
	};

	fib_checkpoint_track(checkpoint, &sources, clock_now());
}

static bool start_xtr(struct daemon *daemon)
{
	const struct config *config = daemon->config;
	struct control_port *port = &daemon->control_port;
	const struct identity identity = { .world = &daemon->loop.world,
					   .settings = &config->xtr,
					   .transport = &port->transport,
					   .xtr_id = daemon->state.xtr_id,
					   .nonce = daemon->state.first_nonce };

	fib_checkpoint_open(&daemon->checkpoint, &daemon->state);
	daemon->gateway =
		gateway_open(config, &daemon->loop, &identity, port, &daemon->checkpoint.links);
	if (!daemon->gateway)
		return false;
	share_gateway(daemon, daemon->gateway);
	state_store_track_xtr(&daemon->state, &daemon->gateway->xtr);
	track_gateway(&daemon->checkpoint, daemon->gateway);
	return true;
}

static void start_server(struct daemon *daemon)
{
	struct server *server = NEW(struct server);
	struct federation *federation = NEW(struct federation);

	server_init(server, &daemon->loop.world, &daemon->config->mapping,
		    &daemon->control_port.transport, daemon->state.first_nonce);
	federation_init(federation, server, &daemon->config->ddt);
	daemon->metrics_sources.server = daemon->commands.server = daemon->server = server;
	daemon->control_port.federation = daemon->commands.federation = daemon->federation =
		federation;
	state_store_track_server(&daemon->state, server, clock_now());
}

static void feed_watchdog(struct timer *timer, struct instant now)
{
	const duration_t interval = service_watchdog_interval();

	if (!interval)
		return;
	service_notify("WATCHDOG=1");
	timer_start(&container_of(timer, struct daemon, watchdog_timer)->loop.world.schedule, timer,
		    instant_add(now, interval));
}

static bool start(struct daemon *daemon)
{
	const struct config *config = daemon->config;
	struct control_port *port = &daemon->control_port;
	struct config_error error;

	if (!loop_init(&daemon->loop) || !catch_signals(daemon)) {
		log_error("cannot start the event loop: %s", strerror(errno));
		return false;
	}
	if ((config->roles & ROLES_THAT_FORWARD && !gateway_has_privileges()) ||
	    !control_port_open(port, &daemon->loop, config) || !open_control_socket(daemon))
		return false;
	if (!metrics_listen(&daemon->metrics, &config->metrics.listen, &error)) {
		log_error("%s", error.cause);
		return false;
	}
	timer_start(&daemon->loop.world.schedule, &daemon->watchdog_timer, LONG_AGO);
	state_store_open(&daemon->state, &daemon->loop.world, config);
	peer_names_open(&daemon->names, &daemon->loop, daemon->config, &daemon->state,
			&daemon_peer_ops);
	if (config->roles & ROLE_MAP_SERVER)
		start_server(daemon);
	return !(config->roles & ROLES_THAT_FORWARD) || start_xtr(daemon);
}

static void wake_up(UNUSED struct timer *timer, UNUSED struct instant now)
{
}

static void serve_for(struct loop *loop, duration_t span, struct instant deadline)
{
	struct timer end = { .fire = wake_up };

	timer_start(&loop->world.schedule, &end,
		    instant_earlier(instant_add(clock_now(), span), deadline));
	while (timer_is_running(&end))
		loop_turn(loop);
}

static void relay_until_quiet(struct daemon *daemon, struct instant deadline)
{
	const struct map_cache *cache = &daemon->gateway->xtr.cache;
	uint64_t packets = map_cache_relayed_packets(cache), before;

	do {
		before = packets;
		serve_for(&daemon->loop, RTR_QUIET_TIME, deadline);
		packets = map_cache_relayed_packets(cache);
	} while (packets != before && instant_before(clock_now(), deadline));
}

static void say_goodbye(struct daemon *daemon)
{
	const struct instant now = clock_now(),
			     deadline = instant_add(now, daemon->config->xtr.stop_timeout);
	struct xtr *xtr = &daemon->gateway->xtr;

	site_lan_stop(&daemon->gateway->site_lan, now);
	xtr_stop(xtr, now);
	overlay_pim_stop(&daemon->gateway->overlay_pim, now);
	/*
	 * We wait for the first repeat of each withdrawal, since withdrawals are not acknowledged.
	 */
	serve_for(&daemon->loop, daemon->config->xtr.repeat_interval / 4 * 5, deadline);
	while (xtr_is_sending(xtr) && instant_before(clock_now(), deadline))
		loop_turn(&daemon->loop);
	if (daemon->config->roles & ROLE_RTR)
		relay_until_quiet(daemon, deadline);
}

static void on_restart_due(struct timer *timer, UNUSED struct instant now)
{
	struct daemon *daemon = container_of(timer, struct daemon, restart_timer);

	if (daemon->run_state == RUN_SERVE)
		daemon->run_state = RUN_RESTART;
}

/*
 * Without a Map-Server's address we may have neither an RLOC nor lists, and so the last daemon's
 * programs do better than ours would. The service manager must not give up on us meanwhile.
 */
static void await_server_name(struct daemon *daemon)
{
	if (any_server_has_address(&daemon->config->xtr))
		return;
	log_info("the last daemon's programs forward until the name of a Map-Server resolves");
	service_notify("READY=1");
	while (daemon->run_state == RUN_SERVE && !any_server_has_address(&daemon->config->xtr))
		loop_turn(&daemon->loop);
}

static void end_standby(struct daemon *daemon)
{
	await_server_name(daemon);
	if (daemon->run_state == RUN_RESTART)
		return;
	take_over(daemon);
	while (daemon->gateway->datapath.ifaces.standby)
		loop_turn(&daemon->loop);
}

static void serve(struct daemon *daemon)
{
	if (daemon->gateway && daemon->gateway->datapath.ifaces.standby)
		end_standby(daemon);
	log_info("lispcastd %s is running", LISPCAST_VERSION);
	service_notify("READY=1");
	while (daemon->run_state == RUN_SERVE)
		loop_turn(&daemon->loop);
	log_info("%s", daemon->run_state == RUN_STOP ? "stopping" : "restarting");
	service_notify(daemon->run_state == RUN_STOP ? "STOPPING=1" : "RELOADING=1");
}

static void shut_down(struct daemon *daemon)
{
	if (daemon->gateway)
		say_goodbye(daemon);
	fib_checkpoint_close(&daemon->checkpoint,
			     daemon->gateway ? ERASE_ALL_BUT_PERMITS : ERASE_NOTHING);
	state_store_close(&daemon->state);
	gateway_close(daemon->gateway);
	if (daemon->server) {
		federation_clear(daemon->federation);
		server_clear(daemon->server);
	}
	free(daemon->federation);
	free(daemon->server);
	control_port_close(&daemon->control_port);
	io_close(&daemon->signals);
	loop_clear(&daemon->loop);
}

static void on_command(struct control_server *control, struct control_client *client,
		       const struct control_request *request, struct instant now)
{
	commands_dispatch(&container_of(control, struct daemon, control)->commands, client, request,
			  now);
}

static bool on_reload(struct command_context *context, struct config_error *error,
		      struct instant now)
{
	return daemon_reload(container_of(context, struct daemon, commands), error, now);
}

static bool on_restart(struct command_context *context, struct config_complaint *complaint)
{
	struct daemon *daemon = container_of(context, struct daemon, commands);

	if (!daemon_prepare_restart(daemon, complaint))
		return false;
	if (daemon->gateway)
		datapath_leave_unattended(&daemon->gateway->datapath);
	timer_hasten(&daemon->loop.world.schedule, &daemon->restart_timer,
		     instant_add(clock_now(), RESTART_DELAY));
	return true;
}

static void init(struct daemon *daemon, struct config *config, const char *config_path,
		 char *const *arguments)
{
	static const struct command_ops ops = { .reload = on_reload, .restart = on_restart };

	*daemon = (struct daemon){
		.config = config,
		.config_path = config_path,
		.arguments = arguments,
		.watchdog_timer.fire = feed_watchdog,
		.restart_timer.fire = on_restart_due,
	};
	daemon->commands = (struct command_context){
		.ops = &ops,
		.config = config,
		.config_path = config_path,
		.world = &daemon->loop.world,
		.started = clock_now(),
		.names = &daemon->names.table,
		.events = &daemon->events,
	};
	daemon->metrics_sources = (struct metrics_sources){
		.config = config,
		.world = &daemon->loop.world,
		.names = &daemon->names.table,
	};
	control_init(&daemon->control, on_command);
	metrics_init(&daemon->metrics, &daemon->metrics_sources, &daemon->loop);
}

static bool run(struct daemon *daemon)
{
	const bool started = start(daemon);

	if (started)
		serve(daemon);
	control_close(&daemon->control);
	metrics_close(&daemon->metrics);
	peer_names_close(&daemon->names);

	if (daemon->run_state == RUN_RESTART && daemon->gateway && daemon->hands_over) {
		lan_announce_restart(&daemon->gateway->site_lan.lan, clock_now());
		state_store_close(&daemon->state);
	} else {
		shut_down(daemon);
	}
	if (daemon->run_state != RUN_RESTART)
		return started;
	service_exec(daemon->arguments);
	log_error("cannot run %s: %s", service_binary(), strerror(errno));
	return false;
}

bool daemon_run(struct config *config, const char *config_path, char *const *arguments)
{
	struct daemon daemon;

	init(&daemon, config, config_path, arguments);
	return run(&daemon);
}

bool daemon_clean_up(const struct config *config)
{
	struct state_store state;
	struct fib_checkpoint checkpoint;
	struct loop loop;
	int port, result;

	if (!(config->roles & ROLES_THAT_FORWARD))
		return true;
	/* Holding the data port shows that no daemon runs here. */
	port = gateway_has_privileges()
		       ? listen_or_explain(&(struct endpoint){ .address = { .family = FAMILY_IPV4 },
							       .port = LISP_DATA_PORT })
		       : -EPERM;
	if (port < 0 || !loop_init(&loop))
		return false;
	state_store_open(&state, &loop.world, config);
	fib_checkpoint_open(&checkpoint, &state);
	result = stale_state_remove_all(config->pin_dir, &checkpoint.links);
	if (result)
		log_error("cannot read the links: %s", strerror(-result));
	fib_checkpoint_close(&checkpoint, result ? ERASE_NOTHING : ERASE_ALL);
	state_store_close(&state);
	loop_clear(&loop);
	close(port);
	return !result;
}
