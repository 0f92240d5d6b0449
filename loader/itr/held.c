#include "itr/held.h"

struct held_packet {
	struct held_packet *next;
	size_t length;
	uint8_t bytes[];
};

void held_add(struct holder *holder, struct held_queue *queue, struct reader packet)
{
	const struct xtr_settings *settings = holder->identity->settings;
	struct held_packet *held;

	if (queue->count >= settings->hold_packets ||
	    holder->bytes + packet.left > settings->hold_bytes) {
		world_count(holder->identity->world, COUNTER_HELD_DROPPED);
		return;
	}
	held = allocate(1, sizeof(*held) + packet.left);
	held->length = packet.left;
	read_bytes(&packet, held->bytes, held->length);
	*(queue->last ? &queue->last->next : &queue->first) = held;
	queue->last = held;
	queue->count++;
	holder->bytes += held->length;
}

static void empty(struct holder *holder, struct held_queue *queue, enum counter counter)
{
	for (struct held_packet *packet = queue->first, *next; packet; packet = next) {
		next = packet->next;
		world_count(holder->identity->world, counter);
		holder->bytes -= packet->length;
		free(packet);
	}
	*queue = (struct held_queue){};
}

void held_release(struct holder *holder, struct held_queue *queue, const struct sg *sg,
		  enum counter counter)
{
	for (const struct held_packet *packet = queue->first; packet; packet = packet->next)
		holder->traffic->release(holder->traffic, sg,
					 reader_of(packet->bytes, packet->length));
	empty(holder, queue, counter);
}

void held_drop(struct holder *holder, struct held_queue *queue)
{
	empty(holder, queue, COUNTER_HELD_DROPPED);
}

void holder_init(struct holder *holder, const struct identity *identity, struct traffic *traffic)
{
	*holder = (struct holder){ .identity = identity, .traffic = traffic };
}
