/* A host for the C that sdlc emits for examples/handshake.sdl, as a peer for packed traces. With an argument it turns
 * a text trace into fixed-size records. With none it runs such records and prints how many segments were sent. */
#include <stdio.h>
#include <string.h>

#include "handshake.c"

enum { DELAY = 255 };

struct Record {
    uint8_t input, flag;
    uint16_t first, second;
};

static long sent;

static void count(enum Output output, void *parameters) {
    (void)parameters;
    sent += output == transmit;
}

static int find(const char *text, const char *const *names, int count) {
    while (count-- > 0 && strcmp(text, names[count]) != 0) {}
    return count;
}

static int convert(void) {
    static const char *const inputs[] = {"open_request", "close_request", "write_request", "receive", "retry"};
    static const char *const flags[] = {"syn", "syn_ack", "ack", "fin", "rst"};
    for (char line[128]; fgets(line, sizeof line, stdin);) {
        char name[32] = "", flag[32] = "syn";
        struct Record record = {DELAY, 0, 0, 0};
        if (sscanf(line, "+%hu", &record.first) != 1) {
            sscanf(line, "%31[a-z_](%hu", name, &record.first);
            sscanf(line, "receive({flag %31[a-z_], seq %hu, acked %hu", flag, &record.first, &record.second);
            record.input = find(name, inputs, 5), record.flag = find(flag, flags, 5);
        }
        fwrite(&record, sizeof record, 1, stdout);
    }
    return 0;
}

static int step(struct Record record) {
    write_request_parameters size = {record.first};
    receive_parameters segment = {{record.flag, record.first, record.second}};
    if (record.input == DELAY) return Elapse(record.first);
    return Transition(record.input, record.input == receive ? (void *)&segment : (void *)&size);
}

int main(int words, char **arguments) {
    static struct Record records[1 << 15];
    (void)arguments;
    if (words > 1) return convert();
    OnOutput = count;
    Initialization();
    for (size_t length; (length = fread(records, sizeof *records, 1 << 15, stdin)) > 0;)
        for (size_t at = 0; at < length; at++)
            if (step(records[at])) return 1;
    printf("transmit %ld\n", sent);
    return 0;
}
