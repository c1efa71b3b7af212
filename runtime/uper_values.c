/* The fewest octets that hold a number, and at least one. */
static unsigned sdl_uper_octets(uint64_t value) {
    unsigned octets = 1;
    while (octets < 8 && value >> 8 * octets) octets++;
    return octets;
}

static void sdl_uper_put_unsigned(struct sdl_uper *coder, uint64_t value) {
    sdl_uper_put(coder, sdl_uper_octets(value), 8);
    sdl_uper_put(coder, value, 8 * sdl_uper_octets(value));
}

/* How many octets an integer has. */
static unsigned sdl_uper_get_octets(struct sdl_uper *coder, uint32_t most) {
    uint32_t octets = sdl_uper_get_count(coder, &sdl_uper_any).total;
    if (octets == 0) sdl_uper_refuse(coder, SDL_WIRE_MALFORMED);
    if (octets > most) sdl_uper_refuse(coder, SDL_WIRE_RANGE);
    return coder->error ? 1 : (unsigned)octets;
}

static uint64_t sdl_uper_get_unsigned(struct sdl_uper *coder) {
    return sdl_uper_get(coder, 8 * sdl_uper_get_octets(coder, 8));
}

struct sdl_uper_bounds {
    uint64_t low, span; /* The root, as far as 64 bits reach. */
    unsigned width;
    bool has_low, has_width, is_extensible, is_signed;
};

static void sdl_uper_put_integer(struct sdl_uper *coder, const struct sdl_uper_bounds *bounds, uint64_t value) {
    bool is_in_root = value - bounds->low <= bounds->span;
    if (bounds->is_extensible) sdl_uper_put(coder, !is_in_root, 1);
    else if (!is_in_root) sdl_uper_refuse(coder, SDL_WIRE_RANGE);
    if (is_in_root && bounds->has_width) {
        sdl_uper_put(coder, value - bounds->low, bounds->width);
    } else if (is_in_root && bounds->has_low) {
        sdl_uper_put_unsigned(coder, value - bounds->low);
    } else if (value >> 63 && !bounds->is_signed) {
        /* The sign takes a ninth octet. */
        sdl_uper_put(coder, 9 << 8, 16);
        sdl_uper_put(coder, value, 64);
    } else {
        unsigned octets = sdl_uper_octets((value >> 63 ? ~value : value) << 1);
        sdl_uper_put(coder, octets, 8);
        sdl_uper_put(coder, value, 8 * octets);
    }
}

static uint64_t sdl_uper_get_signed(struct sdl_uper *coder, const struct sdl_uper_bounds *bounds) {
    unsigned octets = sdl_uper_get_octets(coder, 9);
    uint64_t first = sdl_uper_get(coder, 8);
    bool is_negative = first >= 0x80;
    uint64_t value = is_negative ? first | ~UINT64_C(0xFF) : first;
    for (unsigned at = 1; at < octets; at++) value = value << 8 | sdl_uper_get(coder, 8);
    bool is_too_wide = octets == 9 && first != 0 && first != 0xFF;
    if (is_too_wide || is_negative != (bounds->is_signed && value >> 63)) sdl_uper_refuse(coder, SDL_WIRE_RANGE);
    return value;
}

static uint64_t sdl_uper_get_integer(struct sdl_uper *coder, const struct sdl_uper_bounds *bounds) {
    uint64_t distance;
    if (bounds->is_extensible && sdl_uper_get_bit(coder)) return sdl_uper_get_signed(coder, bounds);
    if (bounds->has_width) distance = sdl_uper_get(coder, bounds->width);
    else if (bounds->has_low) distance = sdl_uper_get_unsigned(coder);
    else distance = sdl_uper_get_signed(coder, bounds) - bounds->low;
    if (distance > bounds->span) sdl_uper_refuse(coder, SDL_WIRE_RANGE);
    return bounds->low + distance;
}

struct sdl_uper_index {
    const int32_t *order; /* The literals or alternatives, by their numbers on the wire. NULL where those are the same. */
    uint32_t count, roots;
    unsigned width;
    bool is_extensible;
};

static void sdl_uper_put_index(struct sdl_uper *coder, const struct sdl_uper_index *index, int32_t position) {
    uint32_t number = index->order ? 0 : (uint32_t)position;
    while (index->order && index->order[number] != position) number++;
    if (index->is_extensible) sdl_uper_put(coder, number >= index->roots, 1);
    if (number < index->roots) {
        sdl_uper_put(coder, number, index->width);
    } else if (number - index->roots < 64) {
        sdl_uper_put(coder, number - index->roots, 7);
    } else {
        sdl_uper_put(coder, 1, 1);
        sdl_uper_put_unsigned(coder, number - index->roots);
    }
}

static int32_t sdl_uper_get_index(struct sdl_uper *coder, const struct sdl_uper_index *index) {
    uint64_t number;
    if (index->is_extensible && sdl_uper_get_bit(coder)) {
        number = sdl_uper_get_bit(coder) ? sdl_uper_get_unsigned(coder) : sdl_uper_get(coder, 6);
        if (number >= index->count - index->roots) sdl_uper_refuse(coder, SDL_WIRE_VERSION);
        number += index->roots;
    } else {
        number = sdl_uper_get(coder, index->width);
        if (number >= index->roots) sdl_uper_refuse(coder, SDL_WIRE_RANGE);
    }
    if (coder->error) return -1;
    return index->order ? index->order[number] : (int32_t)number;
}

static void sdl_uper_put_additions(struct sdl_uper *coder, const bool *is_added, uint32_t count) {
    if (count <= 64) sdl_uper_put(coder, count - 1, 7);
    else if (count < 128) sdl_uper_put(coder, 0x100 | count, 9);
    else sdl_uper_put(coder, 0x18000 | count, 17);
    for (uint32_t at = 0; at < count; at++) sdl_uper_put(coder, is_added[at], 1);
}

/* Reads which of the known additions are there, and gives how many others are. */
static uint32_t sdl_uper_get_additions(struct sdl_uper *coder, bool *is_added, uint32_t known) {
    bool is_long = sdl_uper_get_bit(coder);
    uint32_t count = is_long ? sdl_uper_get_count(coder, &sdl_uper_any).total : (uint32_t)sdl_uper_get(coder, 6) + 1;
    uint32_t others = 0;
    if (count >= 16384) sdl_uper_refuse(coder, SDL_WIRE_MALFORMED);
    for (uint32_t at = 0; at < count && !coder->error; at++) {
        if (at < known) is_added[at] = sdl_uper_get_bit(coder);
        else others += sdl_uper_get_bit(coder);
    }
    return others;
}

static void sdl_uper_skip(struct sdl_uper *coder, uint32_t additions) {
    for (; additions > 0 && !coder->error; additions--) {
        struct sdl_uper_count count = sdl_uper_get_count(coder, &sdl_uper_any);
        while (sdl_uper_get_next(coder, &count)) sdl_uper_get(coder, 8);
    }
}

/* The length of some bits without the zeros at their end. */
static size_t sdl_uper_ones(const bool *bits, size_t length) {
    while (length > 0 && !bits[length - 1]) length--;
    return length;
}

/* The least size that is no less than `length`. `ends` holds the two ends of each interval of sizes. */
static size_t sdl_uper_fit(size_t length, const uint32_t *ends, size_t intervals) {
    for (size_t at = 0; at < 2 * intervals; at += 2)
        if (length <= ends[at + 1]) return length < ends[at] ? ends[at] : length;
    return length;
}

static bool sdl_uper_is_character(uint32_t code) {
    return code < 0xD800 || (0xDFFF < code && code <= 0x10FFFF);
}

static size_t sdl_uper_utf8_length(uint32_t code) {
    return code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
}

/* The character of UTF-8 at `*at`, which moves past it. */
static uint32_t sdl_uper_take_utf8(struct sdl_uper *coder, const uint8_t *bytes, size_t length, size_t *at) {
    uint32_t first = bytes[(*at)++];
    if (first < 0x80) return first;
    size_t wanted = first < 0xE0 ? 2 : first < 0xF0 ? 3 : 4;
    size_t taken = 1;
    uint32_t code = first & 0xFFu >> wanted;
    for (; taken < wanted && *at < length && bytes[*at] >> 6 == 2; taken++) code = code << 6 | (bytes[(*at)++] & 0x3Fu);
    if (first < 0xC0 || taken < wanted || sdl_uper_utf8_length(code) != wanted || !sdl_uper_is_character(code))
        sdl_uper_refuse(coder, SDL_WIRE_RANGE);
    return code;
}

/* How many characters some bytes hold. They are refused unless they are UTF-8. */
static size_t sdl_uper_characters(struct sdl_uper *coder, const uint8_t *bytes, size_t length) {
    size_t characters = 0;
    for (size_t at = 0; at < length; characters++) sdl_uper_take_utf8(coder, bytes, length, &at);
    return characters;
}

/* The same for any bytes, as a constraint counts them. */
static int64_t sdl_uper_starts(const uint8_t *bytes, size_t length) {
    int64_t starts = 0;
    for (size_t at = 0; at < length; at++) starts += bytes[at] >> 6 != 2;
    return starts;
}

struct sdl_uper_text {
    struct sdl_uper_size size;
    const uint32_t *alphabet; /* The two ends of each interval. */
    size_t intervals;
    unsigned width;
    bool is_ranked, is_utf8;
};

static uint32_t sdl_uper_number_of(struct sdl_uper *coder, const struct sdl_uper_text *text, uint32_t code) {
    uint32_t passed = 0;
    for (const uint32_t *ends = text->alphabet; ends < text->alphabet + 2 * text->intervals; ends += 2) {
        if (ends[0] <= code && code <= ends[1]) return text->is_ranked ? passed + (code - ends[0]) : code;
        passed += ends[1] - ends[0] + 1;
    }
    sdl_uper_refuse(coder, SDL_WIRE_RANGE);
    return 0;
}

static uint32_t sdl_uper_code_of(struct sdl_uper *coder, const struct sdl_uper_text *text, uint32_t number) {
    if (!text->is_ranked) return sdl_uper_number_of(coder, text, number);
    for (const uint32_t *ends = text->alphabet; ends < text->alphabet + 2 * text->intervals; ends += 2) {
        if (number <= ends[1] - ends[0]) return ends[0] + number;
        number -= ends[1] - ends[0] + 1;
    }
    sdl_uper_refuse(coder, SDL_WIRE_RANGE);
    return 0;
}

static void sdl_uper_put_text(struct sdl_uper *coder, const struct sdl_uper_text *text, const uint8_t *bytes,
                              size_t length) {
    struct sdl_uper_count count;
    size_t characters = text->is_utf8 ? sdl_uper_characters(coder, bytes, length) : length;
    size_t at = 0;
    sdl_uper_put_count(coder, &count, &text->size, characters, coder->at);
    while (sdl_uper_put_next(coder, &count)) {
        uint32_t code = text->is_utf8 ? sdl_uper_take_utf8(coder, bytes, length, &at) : bytes[at++];
        sdl_uper_put(coder, sdl_uper_number_of(coder, text, code), text->width);
    }
}

/* Gives the length in bytes. */
static size_t sdl_uper_get_text(struct sdl_uper *coder, const struct sdl_uper_text *text, uint8_t *bytes, size_t room) {
    struct sdl_uper_count count = sdl_uper_get_count(coder, &text->size);
    size_t length = 0;
    while (sdl_uper_get_next(coder, &count)) {
        uint32_t code = sdl_uper_code_of(coder, text, (uint32_t)sdl_uper_get(coder, text->width));
        size_t more = sdl_uper_utf8_length(code) - 1;
        if (!sdl_uper_is_character(code) || room - length <= more) sdl_uper_refuse(coder, SDL_WIRE_RANGE);
        if (coder->error) break;
        bytes[length++] = (uint8_t)(more == 0 ? code : 0xFF80u >> more | code >> 6 * more);
        for (; more > 0; more--) bytes[length++] = (uint8_t)(0x80 | (code >> 6 * (more - 1) & 0x3F));
    }
    return length;
}

static void sdl_uper_put_arc(struct sdl_uper *coder, uint64_t arc) {
    unsigned shift = 63;
    while (shift > 0 && arc >> shift == 0) shift -= 7;
    for (; shift > 0; shift -= 7) sdl_uper_put(coder, 0x80 | arc >> shift, 8);
    sdl_uper_put(coder, arc & 0x7F, 8);
}

/* The first `joined` arcs, which are two or none, are sent as one. */
static void sdl_uper_put_arcs(struct sdl_uper *coder, const int64_t *arcs, size_t length, size_t joined) {
    size_t start = coder->at;
    bool is_valid = length > 0 && length >= joined;
    for (size_t at = 0; at < length; at++) is_valid = is_valid && arcs[at] >= 0;
    if (!is_valid || (joined > 0 && arcs[0] != 2 && (arcs[0] > 2 || arcs[1] >= 40))) {
        sdl_uper_refuse(coder, SDL_WIRE_RANGE);
        return;
    }
    if (joined > 0) sdl_uper_put_arc(coder, 40 * (uint64_t)arcs[0] + (uint64_t)arcs[1]);
    for (size_t at = joined; at < length; at++) sdl_uper_put_arc(coder, (uint64_t)arcs[at]);
    sdl_uper_wrap(coder, start, &sdl_uper_any, 8);
}

static size_t sdl_uper_get_arcs(struct sdl_uper *coder, int64_t *arcs, size_t room, size_t joined) {
    struct sdl_uper_count count = sdl_uper_get_count(coder, &sdl_uper_any);
    size_t length = 0;
    uint64_t arc = 0;
    uint64_t octet = 0x80;
    while (sdl_uper_get_next(coder, &count)) {
        octet = sdl_uper_get(coder, 8);
        if (arc >> 57) sdl_uper_refuse(coder, SDL_WIRE_RANGE);
        arc = arc << 7 | (octet & 0x7F);
        if (octet >= 0x80) continue;
        if (length < joined && length < room) {
            uint64_t first = arc < 40 ? 0 : arc < 80 ? 1 : 2;
            arcs[length++] = (int64_t)first;
            arc -= 40 * first;
        }
        if (length == room || arc >> 63) sdl_uper_refuse(coder, SDL_WIRE_RANGE);
        else arcs[length++] = (int64_t)arc;
        arc = 0;
    }
    if (octet >= 0x80) sdl_uper_refuse(coder, SDL_WIRE_MALFORMED);
    return length;
}

/* A finite number, in base 2 with an odd mantissa. */
static void sdl_uper_put_real(struct sdl_uper *coder, double value) {
    double size = value < 0 ? -value : value;
    int32_t exponent = 0;
    if (!(size > 0)) {
        sdl_uper_put(coder, 0, 8);
        return;
    }
    for (; size >= 9007199254740992.0; exponent++) size /= 2;
    for (; size > (double)(uint64_t)size; exponent--) size *= 2;
    uint64_t mantissa = (uint64_t)size;
    for (; mantissa % 2 == 0; exponent++) mantissa /= 2;
    unsigned exponent_octets = -128 <= exponent && exponent < 128 ? 1 : 2;
    sdl_uper_put(coder, 1 + exponent_octets + sdl_uper_octets(mantissa), 8);
    sdl_uper_put(coder, (value < 0 ? 0xC0u : 0x80u) | (exponent_octets - 1), 8);
    sdl_uper_put(coder, (uint64_t)exponent, 8 * exponent_octets);
    sdl_uper_put(coder, mantissa, 8 * sdl_uper_octets(mantissa));
}

static double sdl_uper_binary_real(struct sdl_uper *coder, const uint8_t *octets, size_t length) {
    int32_t base = octets[0] >> 4 & 3;
    bool is_counted = (octets[0] & 3) == 3 && length > 1;
    size_t at = is_counted ? 2 : 1;
    size_t exponent_octets = is_counted ? octets[1] : (octets[0] & 3u) + 1;
    if (base == 3 || exponent_octets == 0 || at + exponent_octets >= length) sdl_uper_refuse(coder, SDL_WIRE_MALFORMED);
    if (exponent_octets > 3) sdl_uper_refuse(coder, SDL_WIRE_LIMIT);
    if (coder->error) return 0;
    int32_t exponent = octets[at] >= 0x80 ? -1 : 0;
    for (; exponent_octets > 0; exponent_octets--) exponent = exponent * 256 + octets[at++];
    uint64_t mantissa = 0;
    for (; at < length; at++) {
        if (mantissa >> 56) sdl_uper_refuse(coder, SDL_WIRE_LIMIT);
        mantissa = mantissa << 8 | octets[at];
    }
    exponent = exponent * (base == 0 ? 1 : base + 2) + (octets[0] >> 2 & 3);
    double size = (double)mantissa;
    /* By then it has left the doubles. */
    for (int32_t step = 0; step < 1200 && (step < exponent || step < -exponent); step++) size *= exponent < 0 ? 0.5 : 2;
    return octets[0] & 0x40 ? -size : size;
}

/* Reads digits on to a number, and gives how many. The number stops growing once a double cannot hold it. */
static int32_t sdl_uper_digits(const uint8_t **text, uint64_t *number) {
    int32_t digits = 0;
    for (; '0' <= **text && **text <= '9'; digits++, ++*text)
        if (*number >> 53 == 0) *number = *number * 10 + (uint64_t)(**text - '0');
    return digits;
}

static bool sdl_uper_is_minus(const uint8_t **text) {
    bool is_minus = **text == '-';
    if (is_minus || **text == '+') ++*text;
    return is_minus;
}

/* It takes only what one product or quotient of exact doubles gives, since that is rounded rightly. `*end` is 0. */
static double sdl_uper_decimal_real(struct sdl_uper *coder, const uint8_t *text, const uint8_t *end) {
    uint64_t mantissa = 0;
    uint64_t stated = 0;
    int32_t decimals = 0;
    bool is_small = false;
    while (*text == ' ') text++;
    bool is_negative = sdl_uper_is_minus(&text);
    int32_t digits = sdl_uper_digits(&text, &mantissa);
    if (*text == '.' || *text == ',') {
        text++;
        decimals = sdl_uper_digits(&text, &mantissa);
    }
    if (*text == 'e' || *text == 'E') {
        text++;
        is_small = sdl_uper_is_minus(&text);
        if (sdl_uper_digits(&text, &stated) == 0) sdl_uper_refuse(coder, SDL_WIRE_MALFORMED);
    }
    if (digits + decimals == 0 || text != end) sdl_uper_refuse(coder, SDL_WIRE_MALFORMED);
    int64_t exponent = (is_small ? -(int64_t)stated : (int64_t)stated) - decimals;
    if (mantissa >> 53 || exponent < -22 || exponent > 22) sdl_uper_refuse(coder, SDL_WIRE_LIMIT);
    if (coder->error) return 0;
    double scale = 1;
    for (int64_t step = 0; step < exponent || step < -exponent; step++) scale *= 10;
    double size = exponent < 0 ? (double)mantissa / scale : (double)mantissa * scale;
    return is_negative ? -size : size;
}

/* Adding zero takes the sign from a zero. */
static double sdl_uper_get_real(struct sdl_uper *coder) {
    struct sdl_uper_count count = sdl_uper_get_count(coder, &sdl_uper_any);
    uint8_t octets[40] = {0};
    size_t length = 0;
    if (count.total >= sizeof octets) sdl_uper_refuse(coder, SDL_WIRE_LIMIT);
    while (length < sizeof octets - 1 && sdl_uper_get_next(coder, &count)) octets[length++] = (uint8_t)sdl_uper_get(coder, 8);
    if (coder->error || length == 0 || (length == 1 && octets[0] == 0x43)) return 0;
    if (octets[0] >= 0x80) return sdl_uper_binary_real(coder, octets, length) + 0.0;
    if (1 <= octets[0] && octets[0] <= 3) return sdl_uper_decimal_real(coder, octets + 1, octets + length) + 0.0;
    bool is_special = length == 1 && 0x40 <= octets[0] && octets[0] <= 0x42;
    sdl_uper_refuse(coder, is_special ? SDL_WIRE_RANGE : SDL_WIRE_MALFORMED);
    return 0;
}
