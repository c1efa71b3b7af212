struct sdl_uper_size {
    uint32_t low, high;
    unsigned width; /* Of a count less `low`, if `high` is under 64K. */
    bool is_extensible;
};

static const struct sdl_uper_size sdl_uper_any = {0, INT32_MAX, 0, false};

/* The items after a length, which may come in fragments. */
struct sdl_uper_count {
    const struct sdl_uper_size *size;
    uint32_t total; /* What has been announced. For an encoder, what has not. */
    uint32_t left;  /* Of this fragment. */
    uint32_t unit;  /* What an item adds to `left`. */
    bool has_more;
    uint32_t length, length_bits; /* What has been read of the next length. */
    size_t start;
};

/* After a refusal, nothing more is read or written. */
struct sdl_uper {
    const uint8_t *in;
    uint8_t *out;
    size_t at, end; /* In bits. */
    int32_t error;
    bool is_placed;
    struct sdl_wire_fault fault;
    size_t depth;
    struct sdl_uper_count open[SDL_UPER_DEPTH]; /* The strings whose contents are being read. */
};

static void sdl_uper_refuse(struct sdl_uper *coder, int32_t error) {
    if (!coder->error) coder->error = error;
}

/* Ends the value that began at `start`, and gives whether all is well. */
static bool sdl_uper_done(struct sdl_uper *coder, size_t start) {
    if (coder->error && !coder->is_placed) {
        coder->is_placed = true;
        coder->fault.bit = start;
    }
    return !coder->error;
}

static bool sdl_uper_fail(struct sdl_uper *coder, size_t start, int32_t error) {
    sdl_uper_refuse(coder, error);
    return sdl_uper_done(coder, start);
}

static bool sdl_uper_fail_in(struct sdl_uper *coder, const char *field) {
    if (!coder->fault.field) coder->fault.field = field;
    return false;
}

static size_t sdl_uper_bits_in(size_t bytes) {
    const size_t most = INT32_MAX / 8;
    return 8 * (bytes < most ? bytes : most);
}

static int32_t sdl_uper_result(const struct sdl_uper *coder, struct sdl_wire_fault *fault) {
    if (coder->error && fault) *fault = coder->fault;
    return coder->error ? coder->error : (int32_t)((coder->at + 7) / 8);
}

static bool sdl_uper_within(int64_t value, int64_t low, int64_t high) {
    return low <= value && value <= high;
}

static bool sdl_uper_bit_of(const uint8_t *bytes, size_t at) {
    return bytes[at / 8] & 0x80u >> at % 8;
}

static void sdl_uper_set_bit(uint8_t *bytes, size_t at, bool bit) {
    unsigned mask = 0x80u >> at % 8;
    bytes[at / 8] = (uint8_t)(bit ? bytes[at / 8] | mask : bytes[at / 8] & ~mask);
}

static void sdl_uper_put(struct sdl_uper *coder, uint64_t value, unsigned width) {
    if (coder->end - coder->at < width) sdl_uper_refuse(coder, SDL_WIRE_SHORT);
    while (!coder->error && width > 0) {
        width--;
        if (coder->at % 8 == 0) coder->out[coder->at / 8] = 0;
        sdl_uper_set_bit(coder->out, coder->at++, value >> width & 1);
    }
}

/* Puts bits before those from `at` on, and gives where these then start. */
static size_t sdl_uper_insert(struct sdl_uper *coder, size_t at, uint32_t value, unsigned width) {
    size_t from = coder->at;
    sdl_uper_put(coder, 0, width);
    if (coder->error) return at;
    for (; from > at; from--) sdl_uper_set_bit(coder->out, from - 1 + width, sdl_uper_bit_of(coder->out, from - 1));
    for (; width > 0; width--) sdl_uper_set_bit(coder->out, at++, value >> (width - 1) & 1);
    return at;
}

static size_t sdl_uper_put_fragment(struct sdl_uper *coder, struct sdl_uper_count *count, size_t at) {
    uint32_t fragments = count->total < 4 * 16384 ? count->total / 16384 : 4;
    count->has_more = fragments > 0;
    count->left = count->has_more ? fragments * 16384 : count->total;
    count->total -= count->left;
    if (count->has_more) return sdl_uper_insert(coder, at, 0xC0 | fragments, 8);
    if (count->left < 128) return sdl_uper_insert(coder, at, count->left, 8);
    return sdl_uper_insert(coder, at, 0x8000 | count->left, 16);
}

/* Puts the first length of some items at `at`, and gives where the items start. */
static size_t sdl_uper_put_count(struct sdl_uper *coder, struct sdl_uper_count *count,
                                 const struct sdl_uper_size *size, size_t items, size_t at) {
    bool is_in_root = size->low <= items && items <= size->high;
    if (size->is_extensible) at = sdl_uper_insert(coder, at, !is_in_root, 1);
    else if (!is_in_root) sdl_uper_refuse(coder, SDL_WIRE_RANGE);
    count->total = (uint32_t)items;
    if (!is_in_root || size->high >= 65536) return sdl_uper_put_fragment(coder, count, at);
    count->left = count->total;
    count->has_more = false;
    return sdl_uper_insert(coder, at, count->total - size->low, size->width);
}

/* Whether one more item is to be written. */
static bool sdl_uper_put_next(struct sdl_uper *coder, struct sdl_uper_count *count) {
    if (count->left == 0 && count->has_more) sdl_uper_put_fragment(coder, count, coder->at);
    if (coder->error || count->left == 0) return false;
    count->left--;
    return true;
}

/* Makes a string of what has been written since `start`. A whole encoding is never empty. */
static void sdl_uper_wrap(struct sdl_uper *coder, size_t start, const struct sdl_uper_size *size, uint32_t unit) {
    struct sdl_uper_count count;
    while (!coder->error && (coder->at == start || (coder->at - start) % unit != 0)) sdl_uper_put(coder, 0, 1);
    size_t at = sdl_uper_put_count(coder, &count, size, (coder->at - start) / unit, start);
    while (!coder->error && count.has_more) at = sdl_uper_put_fragment(coder, &count, at + count.left * unit);
}

static void sdl_uper_announce(struct sdl_uper *coder, struct sdl_uper_count *count, uint32_t items, bool has_more) {
    count->total += items;
    count->left = items * count->unit;
    count->has_more = has_more;
    count->length = 0;
    count->length_bits = 0;
    if (count->total > count->size->high || (count->total < count->size->low && !has_more))
        sdl_uper_refuse(coder, SDL_WIRE_RANGE);
}

/* Takes one more bit of a length. */
static void sdl_uper_feed(struct sdl_uper *coder, struct sdl_uper_count *count, bool bit) {
    uint32_t length = count->length << 1 | bit;
    count->length = length;
    count->length_bits++;
    if (count->length_bits == 16) sdl_uper_announce(coder, count, length & 0x3FFF, false);
    else if (count->length_bits != 8) return;
    else if (length < 0x80) sdl_uper_announce(coder, count, length, false);
    else if (0xC1 <= length && length <= 0xC4) sdl_uper_announce(coder, count, (length & 7) * 16384, true);
    else if (length >= 0xC0) sdl_uper_refuse(coder, SDL_WIRE_MALFORMED);
}

/* The next bit of the message, or -1 if it belongs to the length of a fragment of an open string. */
static int sdl_uper_step(struct sdl_uper *coder) {
    if (coder->at == coder->end) {
        sdl_uper_refuse(coder, SDL_WIRE_SHORT);
        return -1;
    }
    bool bit = sdl_uper_bit_of(coder->in, coder->at++);
    for (size_t depth = 0; depth < coder->depth; depth++) {
        struct sdl_uper_count *count = &coder->open[depth];
        if (count->left == 0) {
            if (count->has_more) sdl_uper_feed(coder, count, bit);
            else sdl_uper_refuse(coder, SDL_WIRE_MALFORMED);
            return -1;
        }
        count->left--;
    }
    return bit;
}

static bool sdl_uper_get_bit(struct sdl_uper *coder) {
    int bit = -1;
    while (!coder->error && bit < 0) bit = sdl_uper_step(coder);
    return bit > 0;
}

static uint64_t sdl_uper_get(struct sdl_uper *coder, unsigned width) {
    uint64_t value = 0;
    for (; width > 0; width--) value = value << 1 | sdl_uper_get_bit(coder);
    return value;
}

static void sdl_uper_get_fragment(struct sdl_uper *coder, struct sdl_uper_count *count) {
    while (!coder->error && count->left == 0 && count->has_more) sdl_uper_feed(coder, count, sdl_uper_get_bit(coder));
}

static struct sdl_uper_count sdl_uper_get_count(struct sdl_uper *coder, const struct sdl_uper_size *size) {
    if (size->is_extensible && sdl_uper_get_bit(coder)) size = &sdl_uper_any;
    struct sdl_uper_count count = {size, 0, 0, 1, true, 0, 0, 0};
    if (size->high >= 65536) sdl_uper_get_fragment(coder, &count);
    else sdl_uper_announce(coder, &count, size->low + (uint32_t)sdl_uper_get(coder, size->width), false);
    return count;
}

/* Whether one more item is to be read. */
static bool sdl_uper_get_next(struct sdl_uper *coder, struct sdl_uper_count *count) {
    sdl_uper_get_fragment(coder, count);
    if (coder->error || count->left == 0) return false;
    count->left--;
    return true;
}

/* Reads on inside a string that holds a whole encoding. */
static bool sdl_uper_open(struct sdl_uper *coder, const struct sdl_uper_size *size, uint32_t unit) {
    struct sdl_uper_count count = sdl_uper_get_count(coder, size);
    if (coder->error) return false;
    count.unit = unit;
    count.left *= unit;
    count.start = coder->at;
    coder->open[coder->depth++] = count;
    return true;
}

/* Only padding may be left in that string. */
static void sdl_uper_close(struct sdl_uper *coder) {
    const struct sdl_uper_count *count = &coder->open[coder->depth - 1];
    size_t most = coder->at == count->start ? count->unit : count->unit - 1;
    size_t padding = 0;
    while (!coder->error && (count->left > 0 || count->has_more)) padding += sdl_uper_step(coder) >= 0;
    if (padding > most) sdl_uper_refuse(coder, SDL_WIRE_MALFORMED);
    coder->depth--;
}

static void sdl_uper_clear(void *value, size_t size) {
    for (size_t at = 0; at < size; at++) ((unsigned char *)value)[at] = 0;
}

