/* Decodes each message of its input, and encodes the value again. `types.h` lists the types.
 * A line in has the position of a type, a count of octets, and those in hex.
 * A line out has the octets used and the new message, or a refusal with its bit and its field. */
#include "m.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct codec {
    size_t size;
    int32_t (*decode)(void *, const uint8_t *, size_t, struct sdl_wire_fault *);
    int32_t (*encode)(const void *, uint8_t *, size_t);
};

#define TYPE(T)                                                                                        \
    static int32_t decode_##T(void *value, const uint8_t *in, size_t size, struct sdl_wire_fault *fault) { \
        return T##_DecodeWithFault(value, in, size, fault);                                            \
    }                                                                                                  \
    static int32_t encode_##T(const void *value, uint8_t *out, size_t size) { return T##_Encode(value, out, size); }
#include "types.h"
#undef TYPE

#define TYPE(T) {sizeof(T), decode_##T, encode_##T},
static const struct codec codecs[] = {
#include "types.h"
};

/* Each buffer has just its size, so that a sanitizer sees a step past its end. */
static void encode_again(const struct codec *codec, const void *value) {
    static uint8_t ample[1 << 20];
    int32_t size = codec->encode(value, ample, sizeof ample);
    if (size <= 0) exit(1);
    uint8_t *exact = malloc((size_t)size);
    uint8_t *tight = malloc((size_t)size - 1);
    if (codec->encode(value, exact, (size_t)size) != size || memcmp(exact, ample, (size_t)size)) exit(2);
    if (codec->encode(value, tight, (size_t)size - 1) != SDL_WIRE_SHORT) exit(3);
    for (int32_t at = 0; at < size; at++) printf("%02x", exact[at]);
    free(exact);
    free(tight);
}

int main(void) {
    size_t type, size;
    while (scanf("%zu %zu", &type, &size) == 2) {
        const struct codec *codec = &codecs[type];
        uint8_t *message = malloc(size);
        void *value = malloc(codec->size);
        struct sdl_wire_fault fault;
        for (size_t at = 0; at < size; at++)
            if (scanf("%2hhx", &message[at]) != 1) exit(4);
        int32_t used = codec->decode(value, message, size, &fault);
        printf("%d ", (int)used);
        if (used < 0) printf("%zu %s", fault.bit, fault.field ? fault.field : "");
        else encode_again(codec, value);
        printf("\n");
        free(message);
        free(value);
    }
    return 0;
}
