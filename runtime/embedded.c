/* The arithmetic below relies on it. */
typedef char sdl_int_has_32_bits[sizeof(int) >= 4 ? 1 : -1];

void *(memset)(void *, int, size_t);

static inline void sdl_emit(SDL_MACHINE enum SDL_PREFIXOutput output, void *parameters) {
    if (!m->sdl_status && m->sdl_on_output) m->sdl_on_output(m->sdl_context, output, parameters);
}

static inline void sdl_say(SDL_MACHINE const void *text, size_t length) {
    SDL_PREFIXWritten_parameters piece = {text, length};
    sdl_emit(m, SDL_PREFIXWritten, &piece);
}

static inline void sdl_say_word(SDL_MACHINE const char *word) {
    size_t length = 0;
    while (word[length]) length++;
    sdl_say(m, word, length);
}

static inline void sdl_say_size(SDL_MACHINE char sign, uint64_t rest) {
    char digits[21], *first = digits + sizeof digits;
    do *--first = (char)('0' + rest % 10);
    while (rest /= 10);
    *--first = sign;
    sdl_say(m, first, (size_t)(digits + sizeof digits - first));
}

static inline void sdl_say_integer(SDL_MACHINE int64_t value) {
    sdl_say_size(m, value < 0 ? '-' : ' ', value < 0 ? 0 - (uint64_t)value : (uint64_t)value);
}

const struct SDL_PREFIXFault *SDL_PREFIXLastFault(const struct SDL_PREFIXMachine *m) { return m->sdl_status ? &m->sdl_fault : NULL; }
