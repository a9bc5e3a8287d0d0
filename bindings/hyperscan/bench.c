/* Times whichever libhs is loaded: bench single|every|stream RULES TEXT PIECE
 *
 * RULES has a pattern on each line. The first 4 MiB of TEXT are scanned as blocks of PIECE bytes, or
 * as lines if that is 0, or as one stream. It prints the seconds to compile and scan one piece, the
 * median MB/s, the number of matches, a sum that depends on their ids and ends, and a stream's size. */
#define _POSIX_C_SOURCE 200809L
#include <hs.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

enum { TEXT_LEN = 4 << 20, RULES_LEN = 64 << 20, WRITE = 1500, MAX_PASSES = 41 };

typedef struct {
    unsigned long long count, sum;
} tally;

static void need(int holds, const char *what) {
    if (!holds) {
        fprintf(stderr, "bench: %s\n", what);
        exit(2);
    }
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static char *read_front(const char *path, size_t most, size_t *len) {
    FILE *file = fopen(path, "rb");
    char *bytes = calloc(most + 1, 1);
    need(file && bytes, path);
    *len = fread(bytes, 1, most, file);
    fclose(file);
    return bytes;
}

static int on_match(unsigned id, unsigned long long from, unsigned long long to, unsigned flags, void *context) {
    tally *found = context;
    (void)from, (void)flags;
    found->count++;
    found->sum += (id + 1) * (to + 1);
    return 0;
}

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Piece i lies from cuts[i] up to `gap` bytes before cuts[i + 1]. */
static tally pass(hs_database_t *db, hs_scratch_t *scratch, int is_stream, const char *text, const size_t *cuts, size_t pieces, size_t gap) {
    tally found = {0, 0};
    hs_stream_t *stream = NULL;
    need(!is_stream || hs_open_stream(db, 0, &stream) == HS_SUCCESS, "no stream");
    for (size_t i = 0; i < pieces; i++) {
        unsigned len = cuts[i + 1] - cuts[i] - gap;
        hs_error_t code = is_stream ? hs_scan_stream(stream, text + cuts[i], len, 0, scratch, on_match, &found)
                                    : hs_scan(db, text + cuts[i], len, 0, scratch, on_match, &found);
        need(code == HS_SUCCESS, "a scan failed");
    }
    need(!is_stream || hs_close_stream(stream, scratch, on_match, &found) == HS_SUCCESS, "closing failed");
    return found;
}

int main(int argc, char **argv) {
    need(argc == 5, "usage: bench single|every|stream RULES TEXT PIECE");
    int is_stream = !strcmp(argv[1], "stream");
    size_t piece = is_stream ? WRITE : strtoul(argv[4], NULL, 10);
    size_t rules_len, text_len;
    char *rules = read_front(argv[2], RULES_LEN, &rules_len);
    char *text = read_front(argv[3], TEXT_LEN, &text_len);

    const char **patterns = calloc(rules_len + 1, sizeof *patterns);
    unsigned *flags = calloc(rules_len + 1, sizeof *flags);
    unsigned *ids = calloc(rules_len + 1, sizeof *ids);
    size_t *cuts = calloc(text_len + 1, sizeof *cuts);
    need(patterns && flags && ids && cuts, "no memory");
    unsigned count = 0;
    for (char *line = strtok(rules, "\n"); line; line = strtok(NULL, "\n"), count++) {
        patterns[count] = line;
        flags[count] = HS_FLAG_ALLOWEMPTY | (strcmp(argv[1], "single") ? 0 : HS_FLAG_SINGLEMATCH);
        ids[count] = count;
    }
    size_t pieces = 0;
    for (size_t end = 1; end <= text_len; end++) {
        if (piece ? end % piece == 0 || end == text_len : text[end - 1] == '\n') cuts[++pieces] = end;
    }
    need(pieces > 0, "the text is empty");

    hs_database_t *db;
    hs_compile_error_t *error;
    hs_scratch_t *scratch = NULL;
    double start = now();
    hs_error_t code = hs_compile_multi(patterns, flags, ids, count, is_stream ? HS_MODE_STREAM : HS_MODE_BLOCK, NULL, &db, &error);
    need(code == HS_SUCCESS, code == HS_SUCCESS ? "" : error->message);
    need(hs_alloc_scratch(db, &scratch) == HS_SUCCESS, "no scratch");
    pass(db, scratch, is_stream, text, cuts, 1, !piece);
    double ready = now() - start;

    tally found = pass(db, scratch, is_stream, text, cuts, pieces, !piece);
    double times[MAX_PASSES];
    size_t passes = 0;
    for (double first = now(); passes < 3 || (passes < MAX_PASSES && now() - first < 0.6); passes++) {
        start = now();
        pass(db, scratch, is_stream, text, cuts, pieces, !piece);
        times[passes] = now() - start;
    }
    qsort(times, passes, sizeof *times, ascending);
    size_t stream_size = 0;
    need(!is_stream || hs_stream_size(db, &stream_size) == HS_SUCCESS, "no size");
    printf("%f %f %llu %llu %zu\n", ready, text_len / times[passes / 2] / 1e6, found.count, found.sum, stream_size);
    return 0;
}
