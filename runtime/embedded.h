/* What a call gives. After SDL_ERROR or SDL_LIMIT, each call but Initialization does nothing and gives the same. */
#define SDL_OK 0
#define SDL_ERROR 1   /* a run-time error of the model; see LastFault */
#define SDL_REFUSED 2 /* a bad argument, or a call from within another; nothing has changed */
#define SDL_LIMIT 3   /* a full queue, or a model that does not come to rest; see LastFault */

struct SDL_PREFIXMachine;

struct SDL_PREFIXFault {
    const char *what, *where;
};

/* Where they may be called from: machines share nothing, so each may have a thread or an interrupt of its own. Calls
 * on one machine must not overlap. Make them all from one loop, or from interrupts that cannot preempt one another,
 * or with the others masked. `on_output` runs inside the call that causes the output, and must not call the machine. */

/* Starts the machine afresh, and runs its start transitions. `on_output` may be NULL. The parameters that it is given
 * last until it returns. */
int SDL_PREFIXInitialization(struct SDL_PREFIXMachine *, void (*)(void * /* context */, enum SDL_PREFIXOutput, void * /* parameters */),
                   void * /* context */);

/* Hands over one input, and runs until all is at rest. It refuses parameters that are missing or out of range. */
int SDL_PREFIXTransition(struct SDL_PREFIXMachine *, enum SDL_PREFIXInput, const void * /* parameters */);

/* Lets so many ticks pass. Timers that fall due fire in order. It refuses a negative number. */
int SDL_PREFIXElapse(struct SDL_PREFIXMachine *, int32_t /* ticks */);

/* The ticks that the host may sleep before a timer is due, or -1 if none is set. */
int32_t SDL_PREFIXNextTimeout(const struct SDL_PREFIXMachine *);

/* What stopped the machine and its line of SDL, or NULL. */
const struct SDL_PREFIXFault *SDL_PREFIXLastFault(const struct SDL_PREFIXMachine *);
