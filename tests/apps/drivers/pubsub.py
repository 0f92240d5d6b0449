#!/usr/bin/python3
"""pubsub.py sub ENDPOINT prints each message.
pubsub.py pub ENDPOINT COUNT says hello until it gets SIGUSR1, and then sends numbered messages."""
import signal
import sys

import zmq

SIZE = 1200  # ZeroMQ packs small messages together, which would leave few packets to lose.


def subscribe(endpoint):
    socket = zmq.Context().socket(zmq.SUB)
    socket.subscribe(b"")
    socket.connect(endpoint)
    while True:
        print(socket.recv_string().strip(), flush=True)


def publish(endpoint, count):
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
    socket = zmq.Context().socket(zmq.PUB)
    socket.connect(endpoint)
    while not signal.sigtimedwait([signal.SIGUSR1], 0.1):
        socket.send_string("hello")
    for number in range(1, int(count) + 1):
        socket.send_string(str(number).ljust(SIZE))
    signal.pause()  # Only a living publisher can repair.


{"sub": subscribe, "pub": publish}[sys.argv[1]](*sys.argv[2:])
