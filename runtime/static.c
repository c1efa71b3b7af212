static int sdl_status;
static struct SDL_PREFIXFault sdl_fault;
static uint64_t sdl_random;

void (*SDL_PREFIXOnOutput)(enum SDL_PREFIXOutput sdl_output, void *sdl_parameters);
void (*SDL_PREFIXOnWrite)(const char *sdl_text, size_t sdl_length);

static enum SDL_PREFIXOutput o; /* the last output */

static inline void sdl_emit(enum SDL_PREFIXOutput sdl_output, void *sdl_parameters) {
    if (sdl_status) return;
    o = sdl_output;
    if (SDL_PREFIXOnOutput) SDL_PREFIXOnOutput(o, sdl_parameters);
}

const struct SDL_PREFIXFault *SDL_PREFIXLastFault(void) { return sdl_status ? &sdl_fault : NULL; }

void SDL_PREFIXSeed(uint64_t seed) { sdl_random = seed; }
