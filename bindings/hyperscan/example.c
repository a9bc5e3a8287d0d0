#include <hs.h>
#include <stdio.h>
#include <string.h>

static int on_match(unsigned id, unsigned long long from, unsigned long long to, unsigned flags, void *context) {
    (void)flags, (void)context;
    printf("rule %u at %llu..%llu\n", id, from, to);
    return 0;
}

int main(void) {
    const char *patterns[] = {"failed password for \\w+ ", "\\bport \\d+$"};
    unsigned flags[] = {HS_FLAG_CASELESS | HS_FLAG_SOM_LEFTMOST, HS_FLAG_SINGLEMATCH};
    unsigned ids[] = {401, 402};
    hs_database_t *db;
    hs_compile_error_t *error;
    if (hs_compile_multi(patterns, flags, ids, 2, HS_MODE_BLOCK, NULL, &db, &error) != HS_SUCCESS) {
        fprintf(stderr, "pattern %d: %s\n", error->expression, error->message);
        hs_free_compile_error(error);
        return 1;
    }
    const char *line = "sshd: Failed password for root from 192.0.2.7 port 22\n";
    hs_scratch_t *scratch = NULL;
    int failed = hs_alloc_scratch(db, &scratch) || hs_scan(db, line, strlen(line), 0, scratch, on_match, NULL);
    hs_free_scratch(scratch);
    hs_free_database(db);
    return failed;
}
