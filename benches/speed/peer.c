/* Drives the paper's Transition from standard input. With an argument it takes one byte for each input and counts
 * the outputs. With none it takes lines of text and prints the outputs. */
#include <stdio.h>
#include <string.h>

#define COUNT(items) (int)(sizeof items / sizeof *items)

static void count_bytes(void) {
    static unsigned char block[1 << 18];
    long counts[COUNT(outputs)] = {0};
    for (size_t length; (length = fread(block, 1, sizeof block, stdin)) > 0;)
        for (size_t at = 0; at < length; at++) {
            Transition(block[at]);
            counts[o]++;
        }
    for (int each = 0; each < COUNT(outputs); each++) printf("%s %ld\n", outputs[each], counts[each]);
}

static int answer_lines(void) {
    for (char name[64]; fgets(name, sizeof name, stdin);) {
        int input = COUNT(inputs);
        *strchr(name, '\n') = 0;
        while (input-- > 0 && (*name != *inputs[input] || strcmp(name, inputs[input]) != 0)) {}
        if (input < 0) return 1;
        Transition(input);
        puts(outputs[o]);
    }
    return 0;
}

int main(int count, char **arguments) {
    (void)arguments;
    if (count == 1) return answer_lines();
    count_bytes();
    return 0;
}
