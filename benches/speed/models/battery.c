enum { LEVEL, TRIP, SUMMARY };
static const char *outputs[] = {"level", "trip", "summary"};
#include "host.h"

enum { MEASURE, WINDOW, CLEAR, SURVEY };
static struct Cell { int steady, peak, tripped; } cells[24] = {[0 ... 23] = {3500}};
static int lowest = 2900, highest = 4100;

static struct Event read_event(char *line) {
    struct Event event = {*line == 'm' ? MEASURE : line[4] == 'w' ? WINDOW : line[4] == 'c' ? CLEAR : SURVEY};
    event.first = next_number(&line);
    if (event.kind <= WINDOW) event.second = next_number(&line);
    if (event.kind == MEASURE) event.third = next_number(&line);
    return event;
}

static inline void run_event(struct Event event) {
    if (event.kind == WINDOW) {
        lowest = event.first, highest = event.second;
        return;
    }
    struct Cell *cell = &cells[event.first];
    if (event.kind == CLEAR) {
        cell->tripped = cell->peak = 0;
    } else if (event.kind == SURVEY) {
        int total = 0;
        for (int at = 0; at < 24; at++) total += cells[at].steady;
        SEND(SUMMARY, "summary({steady %d, peak %d, tripped %s}, %d)\n", cell->steady, cell->peak, cell->tripped ? "true" : "false", total);
    } else {
        cell->steady = (3 * cell->steady + event.second) / 4;
        if (event.third > cell->peak) cell->peak = event.third;
        if (cell->tripped) return;
        const char *why = event.third > 60 ? "too_hot" : cell->steady < lowest ? "too_low" : cell->steady > highest ? "too_high" : NULL;
        cell->tripped = why != NULL;
        if (why) SEND(TRIP, "trip(%d, %s)\n", event.first, why);
        else SEND(LEVEL, "level(%d, %d)\n", event.first, cell->steady);
    }
}
