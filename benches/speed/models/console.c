enum { ANSWER, BELL };
static const char *outputs[] = {"answer", "bell"};
#include "host.h"

enum { LETTER, ERASE, RECALL, ENTER };
enum { WIDTH = 24, SETTINGS = 4 };
static struct Line { int length; char letters[WIDTH]; } typed, history;
static struct Setting { struct Line name, content; } known[SETTINGS];
static int count;

/* Words are looked at where they lie, and copied only to be kept. */
struct Span { const char *letters; int length; };
#define IS(span, word) ((span).length == sizeof word - 1 && memcmp((span).letters, word, sizeof word - 1) == 0)

static struct Event read_event(char *line) {
    char *key = line + strlen("press(");
    struct Event event = {*key == 'l' ? LETTER : *key == 'r' ? RECALL : key[1] == 'r' ? ERASE : ENTER};
    if (event.kind == LETTER) event.first = key[strlen("letter : '")];
    if (event.kind == ERASE) event.first = next_number(&key);
    return event;
}

static inline struct Span next_word(struct Span *text) {
    struct Span word = {text->letters, 0};
    while (word.length < text->length && word.letters[word.length] != ' ') word.length++;
    int taken = word.length + (word.length < text->length);
    text->letters += taken, text->length -= taken;
    return word;
}

static inline struct Setting *find(struct Span wanted) {
    for (struct Setting *each = known; each < known + count; each++)
        if (each->name.length == wanted.length && memcmp(each->name.letters, wanted.letters, wanted.length) == 0) return each;
    return NULL;
}

static inline void keep(struct Line *line, struct Span span) {
    line->length = span.length;
    memcpy(line->letters, span.letters, span.length);
}

static inline void store(struct Span rest) {
    struct Span name = next_word(&rest);
    if (rest.length == 0) {
        SEND(ANSWER, "answer(fault : no_value)\n");
        return;
    }
    struct Setting *setting = find(name);
    if (!setting && count == SETTINGS) {
        SEND(ANSWER, "answer(fault : full)\n");
        return;
    }
    if (!setting) setting = &known[count++], keep(&setting->name, name);
    keep(&setting->content, rest);
    SEND(ANSWER, "answer(stored : %d)\n", count);
}

static inline void obey(struct Span rest) {
    struct Span verb = next_word(&rest);
    if (IS(verb, "echo")) {
        SEND(ANSWER, "answer(text : '%.*s')\n", rest.length, rest.letters);
    } else if (IS(verb, "set")) {
        store(rest);
    } else if (IS(verb, "get")) {
        struct Setting *setting = find(rest);
        if (!setting) SEND(ANSWER, "answer(fault : no_such_name)\n");
        else SEND(ANSWER, "answer(text : '%.*s = %.*s')\n", rest.length, rest.letters, setting->content.length, setting->content.letters);
    } else if (IS(verb, "wipe")) {
        count = 0;
        SEND(ANSWER, "answer(stored : 0)\n");
    } else {
        SEND(ANSWER, "answer(unknown : '%.*s')\n", verb.length, verb.letters);
    }
}

static inline void run_event(struct Event event) {
    if (event.kind == LETTER) {
        if (typed.length == WIDTH) SEND(BELL, "bell\n"); else typed.letters[typed.length++] = event.first;
    } else if (event.kind == ERASE) {
        if (event.first > typed.length) SEND(BELL, "bell\n"); else typed.length -= event.first;
    } else if (event.kind == RECALL) {
        typed = history;
    } else {
        history = typed, typed.length = 0;
        obey((struct Span){history.letters, history.length});
    }
}
