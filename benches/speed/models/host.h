/* The main program of a peer that is written by hand. It checks no range, and reads standard input.
 *   (no argument)   runs a text trace, and prints its outputs as sdlc does
 *   convert         turns a text trace into records of a fixed size
 *   count           runs such records, and prints how often each output came */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct Event { int16_t kind, first, second, third; };

static struct Event read_event(char *line);
static inline void run_event(struct Event event);

static int prints;
static long tally[sizeof outputs / sizeof *outputs];
#define SEND(output, ...) do { if (prints) printf(__VA_ARGS__); else tally[output]++; } while (0)

/* Moves past the next number in a line. */
static int next_number(char **rest) {
    while (**rest != '-' && (**rest < '0' || **rest > '9')) ++*rest;
    return (int)strtol(*rest, rest, 10);
}

int main(int words, char **arguments) {
    static struct Event events[1 << 13];
    prints = words == 1;
    if (prints || strcmp(arguments[1], "convert") == 0) {
        for (char line[128]; fgets(line, sizeof line, stdin);) {
            struct Event event = read_event(line);
            if (prints) run_event(event); else fwrite(&event, sizeof event, 1, stdout);
        }
        return 0;
    }
    for (size_t length; (length = fread(events, sizeof *events, 1 << 13, stdin)) > 0;)
        for (size_t at = 0; at < length; at++) run_event(events[at]);
    for (size_t at = 0; at < sizeof outputs / sizeof *outputs; at++) printf("%s %ld\n", outputs[at], tally[at]);
    return 0;
}
