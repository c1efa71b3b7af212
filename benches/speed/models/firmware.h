/* In the place of host.h, it leaves only a peer's step, so that its size can be measured. */
#include <stddef.h>
#include <stdint.h>

struct Event { int16_t kind, first, second, third; };
int next_number(char **rest);
void send(int output, ...);
#define SEND(output, format, ...) send(output, __VA_ARGS__)

static inline void run_event(struct Event event);
void step(struct Event event) { run_event(event); }
