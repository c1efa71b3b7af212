enum { FORWARD, FLOOD, MOVED, EVICTED, EXPIRED };
static const char *outputs[] = {"forward", "flood", "moved", "evicted", "expired"};
#include "host.h"

enum { FRAME, UNPLUG, DELAY };
enum { CAPACITY = 48, LIFETIME = 12 };
static struct Route { int used, address, behind, silence; } table[CAPACITY];
static long now, due = 10;

static struct Event read_event(char *line) {
    struct Event event = {*line == 'f' ? FRAME : *line == 'u' ? UNPLUG : DELAY};
    event.first = next_number(&line);
    if (event.kind == FRAME) event.second = next_number(&line), event.third = next_number(&line);
    return event;
}

static inline struct Route *find(int wanted) {
    for (int at = 0; at < CAPACITY; at++)
        if (table[at].used && table[at].address == wanted) return &table[at];
    return NULL;
}

static inline struct Route *make_room(void) {
    struct Route *oldest = table;
    for (int at = 0; at < CAPACITY; at++) {
        if (!table[at].used) return &table[at];
        if (table[at].silence > oldest->silence) oldest = &table[at];
    }
    SEND(EVICTED, "evicted(%d)\n", oldest->address);
    return oldest;
}

static inline void sweep(void) {
    for (struct Route *route = table; route < table + CAPACITY; route++) {
        if (!route->used || ++route->silence < LIFETIME) continue;
        route->used = 0;
        SEND(EXPIRED, "expired(%d)\n", route->address);
    }
}

static inline void run_event(struct Event event) {
    if (event.kind == FRAME) {
        int ingress = event.first, source = event.second, destination = event.third;
        struct Route *route = find(source);
        if (!route) route = make_room();
        else if (route->behind != ingress) SEND(MOVED, "moved(%d, %d)\n", source, ingress);
        *route = (struct Route){1, source, ingress, 0};
        route = find(destination);
        if (!route) SEND(FLOOD, "flood(%d, %d)\n", ingress, destination);
        else if (route->behind != ingress) SEND(FORWARD, "forward(%d, %d)\n", route->behind, destination);
    } else if (event.kind == UNPLUG) {
        for (int at = 0; at < CAPACITY; at++)
            if (table[at].behind == event.first) table[at].used = 0;
    } else {
        for (now += event.first; due <= now; due += 10) sweep();
    }
}
