/* Queues, timers and instances, scheduled as `sdlc run` schedules them. */

enum sdl_handling { SDL_DISCARD, SDL_SAVE, SDL_TAKE };
enum { SDL_NOTHING = -1, SDL_ENVIRONMENT = 1, SDL_FIRST_PID = 2 };

struct sdl_process {
    int (*start)(int64_t parent, const void *parameters);
    int (*transition)(int input, const void *parameters);
    enum sdl_handling (*handling)(int input, bool only_priority);
    /* The enabled continuous signal, or `input none`, after so many others. */
    int (*unprompted)(bool is_spontaneous, int skipped);
    bool (*receives)(int input);
    int first_slot, initial, most;
    bool has_priority, is_unbounded;
    size_t parameter_bytes;
    const void *default_parameters;
};

/* What the environment can send. A signal of SDL_NOTHING is `none`. */
struct sdl_stimulus {
    int process, signal;
    bool is_timer;
    size_t bytes;
};

struct sdl_message {
    int signal;
    int64_t sender;
    uint64_t age;
    struct sdl_message *next;
    union sdl_parameters parameters;
};

struct sdl_timer {
    int signal;
    bool *is_set;
    double *due;
};

static struct sdl_slot {
    const struct sdl_process *process;
    int number;
    int64_t pid, parent;
    bool is_alive, has_lived;
    struct sdl_message *first, *spare;
    int length, used;
    struct sdl_timer timers[SDL_TIMERS];
    int timer_count;
} sdl_slots[SDL_SLOTS], *sdl_self, *sdl_births[SDL_SLOTS];

static struct sdl_message sdl_messages[SDL_SLOTS][SDL_QUEUE + 1];
static union sdl_parameters sdl_birth_parameters[SDL_SLOTS];
static const struct sdl_process *sdl_processes;
static int sdl_first_birth, sdl_birth_count;
static int64_t sdl_sender, sdl_transitions;
static uint64_t sdl_sent;

/* The deadline of a timer whose signal is in the queue. */
#define SDL_EXPIRED HUGE_VAL

static inline int sdl_enqueue(struct sdl_slot *slot, int signal, int64_t sender, const void *parameters, size_t bytes, const char *where) {
    struct sdl_message *message = slot->spare, **last = &slot->first;
    if (slot->length == SDL_QUEUE) return sdl_stop(3, "a queue is full (--queue raises the limit)", where);
    if (message) slot->spare = message->next;
    else message = &sdl_messages[slot - sdl_slots][slot->used++];
    message->signal = signal, message->sender = sender, message->age = ++sdl_sent, message->next = NULL;
    if (bytes) memcpy(&message->parameters, parameters, bytes);
    while (*last) last = &(*last)->next;
    *last = message;
    slot->length++;
    return 0;
}

static inline struct sdl_message *sdl_unlink(struct sdl_slot *slot, struct sdl_message **link) {
    struct sdl_message *message = *link;
    *link = message->next;
    slot->length--;
    return message;
}

static inline void sdl_recycle(struct sdl_slot *slot, struct sdl_message *message) {
    message->next = slot->spare;
    slot->spare = message;
}

static inline struct sdl_slot *sdl_living(const struct sdl_process *process, int from) {
    for (int number = from; number < process->most; number++)
        if (sdl_slots[process->first_slot + number].is_alive) return &sdl_slots[process->first_slot + number];
    return NULL;
}

/* Sends to the first living instance of a process. False if it has none. */
static inline bool sdl_send(int process, int signal, const void *parameters, size_t bytes, const char *where) {
    struct sdl_slot *slot = sdl_is_muted ? NULL : sdl_living(&sdl_processes[process], 0);
    if (slot) sdl_enqueue(slot, signal, sdl_self->pid, parameters, bytes, where);
    return slot != NULL;
}

static inline void sdl_send_to(int64_t pid, int signal, const void *parameters, size_t bytes, const char *where) {
    struct sdl_slot *slot = &sdl_slots[pid < SDL_FIRST_PID ? 0 : (pid - SDL_FIRST_PID) % SDL_SLOTS];
    if (!sdl_status && !sdl_is_muted && slot->pid == pid && slot->is_alive && slot->process->receives(signal))
        sdl_enqueue(slot, signal, sdl_self->pid, parameters, bytes, where);
}

static inline int64_t sdl_create(int number, const void *parameters, const char *where) {
    const struct sdl_process *process = &sdl_processes[number];
    for (struct sdl_slot *slot = &sdl_slots[process->first_slot]; slot < &sdl_slots[process->first_slot] + process->most; slot++) {
        if (slot->is_alive) continue;
        slot->pid += slot->has_lived ? SDL_SLOTS : 0;
        slot->is_alive = slot->has_lived = true;
        slot->parent = sdl_self->pid;
        if (process->parameter_bytes) memcpy(&sdl_birth_parameters[slot - sdl_slots], parameters, process->parameter_bytes);
        sdl_births[(sdl_first_birth + sdl_birth_count++) % SDL_SLOTS] = slot;
        return slot->pid;
    }
    if (process->is_unbounded) sdl_stop(3, "too many instances of a process that states no maximum", where);
    return 0;
}

static inline void sdl_add_timer(int signal, bool *is_set, double *due) {
    struct sdl_timer *timer = &sdl_self->timers[sdl_self->timer_count++];
    timer->signal = signal, timer->is_set = is_set, timer->due = due;
}

/* Makes `slot` the running instance, for one more transition. */
static inline int sdl_enter(struct sdl_slot *slot) {
    sdl_self = slot;
    sdl_loops_left = SDL_LOOPS;
    if (++sdl_transitions > SDL_TRANSITIONS) sdl_stop(3, "the model does not come to rest (--max-transitions raises the limit)", SDL_MODEL);
    return sdl_status;
}

/* After a transition: empties the queue of an instance that stopped, and takes out timers that were set or reset. */
static inline void sdl_tidy(struct sdl_slot *slot) {
    for (struct sdl_message **link = &slot->first; *link && (slot->timer_count || !slot->is_alive);) {
        bool stays = slot->is_alive;
        for (const struct sdl_timer *timer = slot->timers; timer < slot->timers + slot->timer_count; timer++)
            if (timer->signal == (*link)->signal && !(*timer->is_set && *timer->due == SDL_EXPIRED)) stays = false;
        if (stays) link = &(*link)->next;
        else sdl_recycle(slot, sdl_unlink(slot, link));
    }
}

static inline void sdl_begin(struct sdl_slot *slot, const void *parameters) {
    slot->timer_count = 0;
    if (!sdl_enter(slot)) slot->process->start(slot->parent, parameters);
    sdl_tidy(slot);
}

static inline int sdl_start_newborn(void) {
    while (sdl_birth_count && !sdl_status) {
        struct sdl_slot *slot = sdl_births[sdl_first_birth];
        sdl_first_birth = (sdl_first_birth + 1) % SDL_SLOTS, sdl_birth_count--;
        sdl_begin(slot, &sdl_birth_parameters[slot - sdl_slots]);
    }
    return sdl_status;
}

static inline void sdl_fire(struct sdl_slot *slot, int input, const void *parameters) {
    if (!sdl_enter(slot)) slot->process->transition(input, parameters);
    sdl_tidy(slot);
    sdl_start_newborn();
}

/* The first priority input, or else the first signal that is not saved. */
static inline struct sdl_message **sdl_next_signal(struct sdl_slot *slot, enum sdl_handling *handling) {
    sdl_self = slot;
    for (int only_priority = slot->process->has_priority; only_priority >= 0; only_priority--)
        for (struct sdl_message **link = &slot->first; *link; link = &(*link)->next)
            if ((*handling = slot->process->handling((*link)->signal, only_priority)) != SDL_SAVE) return link;
    return NULL;
}

static inline bool sdl_is_pending(const struct sdl_timer *timer) { return *timer->is_set && *timer->due != SDL_EXPIRED; }

/* The timer that is due first, of those due by `time`. */
static inline struct sdl_timer *sdl_first_due(double time, struct sdl_slot **owner) {
    struct sdl_timer *first = NULL;
    for (struct sdl_slot *slot = sdl_slots; slot < sdl_slots + SDL_SLOTS; slot++)
        for (struct sdl_timer *timer = slot->timers; slot->is_alive && timer < slot->timers + slot->timer_count; timer++)
            if (sdl_is_pending(timer) && *timer->due <= time && (!first || *timer->due < *first->due)) first = timer, *owner = slot;
    return first;
}

static inline int sdl_expire(struct sdl_slot *slot, struct sdl_timer *timer) {
    *timer->due = SDL_EXPIRED;
    return sdl_enqueue(slot, timer->signal, slot->pid, NULL, 0, SDL_MODEL);
}

/* Runs the processes, oldest signal first, until none can move. */
static inline int sdl_settle(void) {
    while (!sdl_status) {
        struct sdl_slot *slot = NULL, *chosen = NULL;
        struct sdl_message **link, **oldest = NULL;
        enum sdl_handling handling = SDL_SAVE, chosen_handling = SDL_SAVE;
        int input = SDL_NOTHING;
        for (struct sdl_timer *timer; (timer = sdl_first_due(sdl_now, &slot));) sdl_expire(slot, timer);
        for (slot = sdl_slots; slot < sdl_slots + SDL_SLOTS; slot++)
            if (slot->first && (link = sdl_next_signal(slot, &handling)) && (!oldest || (*link)->age < (*oldest)->age))
                oldest = link, chosen = slot, chosen_handling = handling;
        if (oldest) {
            struct sdl_message *message = sdl_unlink(chosen, oldest);
            sdl_sender = message->sender;
            if (chosen_handling == SDL_TAKE) sdl_fire(chosen, message->signal, &message->parameters);
            sdl_recycle(chosen, message);
            continue;
        }
        for (slot = sdl_slots; slot < sdl_slots + SDL_SLOTS && input == SDL_NOTHING; slot++)
            if (slot->is_alive) input = (sdl_self = slot)->process->unprompted(false, 0);
        if (input == SDL_NOTHING) break;
        sdl_fire(sdl_self, input, NULL);
    }
    return sdl_status;
}

static inline int sdl_start(const struct sdl_process *processes, int count) {
    memset(sdl_slots, 0, sizeof sdl_slots);
    sdl_processes = processes;
    sdl_status = sdl_birth_count = 0, sdl_transitions = 0, sdl_now = 0;
    for (const struct sdl_process *process = processes; process < processes + count; process++)
        for (int number = 0; number < process->most; number++) {
            struct sdl_slot *slot = &sdl_slots[process->first_slot + number];
            slot->process = process, slot->number = number, slot->pid = SDL_FIRST_PID + process->first_slot + number;
            slot->is_alive = slot->has_lived = number < process->initial;
        }
    for (struct sdl_slot *slot = sdl_slots; slot < sdl_slots + SDL_SLOTS && !sdl_start_newborn(); slot++)
        if (slot->number < slot->process->initial) sdl_begin(slot, slot->process->default_parameters);
    sdl_start_newborn();
    return sdl_settle();
}

/* Of several instances, the first that can do something with a stimulus gets it. */
static inline int sdl_deliver(const struct sdl_stimulus *stimulus, const void *parameters) {
    const struct sdl_process *process = &sdl_processes[stimulus->process];
    sdl_transitions = 0;
    for (struct sdl_slot *slot = sdl_living(process, 0); slot && !sdl_status; slot = sdl_living(process, slot->number + 1)) {
        struct sdl_timer *timer = slot->timers;
        int count = 0, index = 0;
        if (stimulus->signal == SDL_NOTHING) {
            for (sdl_self = slot; process->unprompted(true, count) != SDL_NOTHING;) count++;
            if (!count) continue;
            while (index + 1 < count && !sdl_draw((uint32_t)(count - index))) index++;
            sdl_fire(slot, process->unprompted(true, index), NULL);
        } else if (stimulus->is_timer) {
            while (timer->signal != stimulus->signal) timer++;
            if (!sdl_is_pending(timer)) continue;
            sdl_expire(slot, timer);
        } else {
            sdl_enqueue(slot, stimulus->signal, SDL_ENVIRONMENT, parameters, stimulus->bytes, SDL_MODEL);
        }
        return sdl_settle();
    }
    return sdl_status;
}

int SDL_PREFIXElapse(double delay) {
    double end = sdl_now + delay > DBL_MAX ? DBL_MAX : sdl_now + delay;
    struct sdl_slot *slot;
    int64_t total = 0;
    sdl_transitions = 0;
    for (struct sdl_timer *timer; !sdl_status && (timer = sdl_first_due(end, &slot));) {
        total += sdl_transitions ? sdl_transitions : 1, sdl_transitions = 0;
        if ((total - 1) / SDL_EXPIRIES >= SDL_TRANSITIONS)
            return sdl_stop(3, "the model does not come to rest (--max-transitions raises the limit)", SDL_MODEL);
        if (*timer->due > sdl_now) sdl_now = *timer->due;
        sdl_settle();
    }
    sdl_now = end;
    return sdl_settle();
}
