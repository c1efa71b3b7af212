enum { STORED, RETURNED, OCCUPIED, FREED };
static const char *outputs[] = {"stored", "returned", "occupied", "freed"};
#include "host.h"

/* Only one signal is ever on its way, so there is no queue. */
enum { DEPOSIT, COLLECT };
enum { VACANT, LOCKED, STUCK };
static struct Locker { int state, secret, misses; } lockers[200];
static long in_use;
static int has_heard;

static struct Event read_event(char *line) {
    struct Event event = {*line == 'd' ? DEPOSIT : COLLECT};
    event.first = next_number(&line);
    event.second = next_number(&line);
    return event;
}

static inline void run_event(struct Event event) {
    struct Locker *locker = &lockers[event.first];
    if (event.kind == DEPOSIT && locker->state == VACANT) {
        *locker = (struct Locker){LOCKED, event.second, 0}, in_use++;
        SEND(STORED, "stored(%d, %ld)\n", event.first, in_use);
    } else if (event.kind == DEPOSIT) {
        SEND(OCCUPIED, "occupied(%d)\n", event.first);
    } else if (locker->state == LOCKED && event.second == locker->secret) {
        locker->state = VACANT, in_use--;
        SEND(RETURNED, "returned(%d, %ld)\n", event.first, in_use);
    } else if (locker->state == LOCKED) {
        if (++locker->misses == 3) locker->state = STUCK;
    } else if (locker->state == STUCK && !(has_heard = !has_heard)) {
        locker->state = LOCKED, locker->misses = 0;
        SEND(FREED, "freed(%d)\n", event.first);
    }
}
