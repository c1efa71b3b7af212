enum { ARRIVED, REFUSED, ABANDONED };
static const char *outputs[] = {"arrived", "refused", "abandoned"};
#include "host.h"

/* Only one signal is ever on its way, so each process is a function that calls the next, and there is no queue. */
enum { POST, DELAY };
static struct Event held;
static int is_waiting, flag, last, tried;
static unsigned hiss;
static long now, due;

static struct Event read_event(char *line) {
    struct Event event = {*line == '+' ? DELAY : POST};
    event.first = next_number(&line);
    if (event.kind == POST) event.second = next_number(&line);
    return event;
}

static inline int is_clear(void) { return (hiss = (hiss * 4005 + 7) % 65536) >= 13107; }

static inline void transmit(void) {
    tried++, due = now + 12, is_waiting = 1;
    if (!is_clear()) return;
    if (flag != last) SEND(ARRIVED, "arrived({address %d, weight %d})\n", held.first, held.second);
    last = flag;
    if (is_clear()) is_waiting = 0;
}

static inline void run_event(struct Event event) {
    if (event.kind == DELAY) {
        long end = now + event.first;
        while (is_waiting && due <= end) {
            now = due, is_waiting = 0;
            if (tried == 3) SEND(ABANDONED, "abandoned(%d)\n", held.first); else transmit();
        }
        now = end;
    } else if (is_waiting) {
        SEND(REFUSED, "refused(%d)\n", event.first);
    } else {
        held = event, flag = !flag, tried = 0;
        transmit();
    }
}
