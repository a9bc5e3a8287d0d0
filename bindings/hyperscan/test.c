/* Every function, with good and with bad arguments. */
#define _DEFAULT_SOURCE
#include <hs.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))
#define OK(call) CHECK((call) == HS_SUCCESS)

/* The matches so far, each as " id:from-to". */
typedef struct {
    char text[256];
} notes;

static int note(unsigned id, unsigned long long from, unsigned long long to, unsigned flags, void *context) {
    char *text = ((notes *)context)->text;
    CHECK(flags == 0);
    snprintf(text + strlen(text), sizeof(notes) - strlen(text), " %u:%llu-%llu", id, from, to);
    return 0;
}

static int note_and_stop(unsigned id, unsigned long long from, unsigned long long to, unsigned flags, void *context) {
    return !note(id, from, to, flags, context);
}

/* Whether these were the matches. They are then forgotten. */
static int were(notes *found, const char *expected) {
    int same = !strcmp(found->text, expected);
    if (!same) fprintf(stderr, "found \"%s\"\n", found->text);
    found->text[0] = 0;
    return same;
}

static hs_database_t *compiled(const char *pattern, unsigned flags, unsigned mode) {
    hs_database_t *db;
    hs_compile_error_t *error;
    OK(hs_compile(pattern, flags, mode, NULL, &db, &error));
    CHECK(db && !error);
    return db;
}

static hs_scratch_t *scratch_for(const hs_database_t *db) {
    hs_scratch_t *scratch = NULL;
    OK(hs_alloc_scratch(db, &scratch));
    return scratch;
}

static int scans_to(const hs_database_t *db, const char *text, unsigned len, const char *expected) {
    notes found = {""};
    hs_scratch_t *scratch = scratch_for(db);
    OK(hs_scan(db, text, len, 0, scratch, note, &found));
    OK(hs_free_scratch(scratch));
    return were(&found, expected);
}

static int is_refusal(hs_error_t code, hs_compile_error_t **error, int expression, const char *part) {
    int is_it = code == HS_COMPILER_ERROR && (*error)->expression == expression && strstr((*error)->message, part);
    OK(hs_free_compile_error(*error));
    return is_it;
}

static void compiling(void) {
    hs_database_t *db;
    hs_compile_error_t *error;
    hs_platform_info_t platform;
    const char *patterns[] = {"a+", "b", "1&2"};
    unsigned flags[] = {HS_FLAG_SOM_LEFTMOST, HS_FLAG_QUIET, HS_FLAG_COMBINATION};
    unsigned ids[] = {1, 2, 3};
    OK(hs_valid_platform());
    hs_platform_info_t again;
    memset(&platform, 0xaa, sizeof platform);
    memset(&again, 0x55, sizeof again);
    OK(hs_populate_platform(&platform));
    OK(hs_populate_platform(&again));
    CHECK(!memcmp(&platform, &again, sizeof again) && platform.reserved1);
    CHECK(hs_populate_platform(NULL) == HS_INVALID);
    CHECK(!strncmp(hs_version(), "5.4.9 ", 6));
    OK(hs_compile_multi(patterns, flags, ids, 3, HS_MODE_BLOCK, &platform, &db, &error));
    CHECK(scans_to(db, "xaab", 4, " 1:1-2 1:1-3 3:0-4"));
    OK(hs_free_database(db));

    hs_expr_ext_t late = {HS_EXT_FLAG_MIN_OFFSET | HS_EXT_FLAG_MAX_OFFSET, 2, 3, 99, 9, 9};
    const hs_expr_ext_t *extensions[] = {&late, NULL};
    OK(hs_compile_ext_multi(patterns, NULL, ids, extensions, 2, HS_MODE_BLOCK, NULL, &db, &error));
    CHECK(scans_to(db, "aaaab", 5, " 1:0-2 1:0-3 2:0-5"));
    OK(hs_free_database(db));

    size_t lens[] = {2, 2};
    OK(hs_compile_lit("a\0*", HS_FLAG_CASELESS, 3, HS_MODE_BLOCK, NULL, &db, &error));
    CHECK(scans_to(db, "aA\0*", 4, " 0:0-4"));
    OK(hs_free_database(db));
    OK(hs_compile_lit_multi(patterns, NULL, ids, lens, 2, HS_MODE_BLOCK, NULL, &db, &error));
    CHECK(scans_to(db, "aa+bb\0", 6, " 1:0-3 2:0-6"));
    OK(hs_free_database(db));

    const char *faulty[] = {"a", "b(", NULL};
    CHECK(is_refusal(hs_compile_multi(faulty, NULL, NULL, 2, HS_MODE_BLOCK, NULL, &db, &error), &error, 1, "index 1") && !db);
    CHECK(is_refusal(hs_compile_multi(faulty, NULL, NULL, 3, HS_MODE_BLOCK, NULL, &db, &error), &error, 2, "NULL"));
    CHECK(is_refusal(hs_compile_multi(faulty, NULL, NULL, 0, HS_MODE_BLOCK, NULL, &db, &error), &error, -1, "no expression"));
    CHECK(is_refusal(hs_compile_lit_multi(patterns, NULL, NULL, NULL, 1, HS_MODE_BLOCK, NULL, &db, &error), &error, -1, "NULL"));
    CHECK(is_refusal(hs_compile("a", 1 << 20, HS_MODE_BLOCK, NULL, &db, &error), &error, 0, "no flag"));
    CHECK(is_refusal(hs_compile("\xff", HS_FLAG_UTF8, HS_MODE_BLOCK, NULL, &db, &error), &error, 0, "UTF-8"));
    CHECK(is_refusal(hs_compile("a", 0, HS_MODE_BLOCK | HS_MODE_STREAM, NULL, &db, &error), &error, -1, "mode"));
    CHECK(is_refusal(hs_compile("a", 0, HS_MODE_BLOCK | HS_MODE_SOM_HORIZON_SMALL, NULL, &db, &error), &error, -1, "HORIZON"));
    CHECK(is_refusal(hs_compile("a", 0, HS_MODE_BLOCK, NULL, NULL, &error), &error, -1, "NULL"));
    platform.tune = 99;
    CHECK(is_refusal(hs_compile("a", 0, HS_MODE_BLOCK, &platform, &db, &error), &error, -1, "platform"));
    CHECK(hs_compile("a", 0, HS_MODE_BLOCK, NULL, &db, NULL) == HS_COMPILER_ERROR);
    OK(hs_free_compile_error(NULL));
    OK(hs_free_database(NULL));
}

static void expression_info(void) {
    hs_expr_info_t *info;
    hs_compile_error_t *error;
    OK(hs_expression_info("ab+$", 0, &info, &error));
    CHECK(info->min_width == 2 && info->max_width == UINT_MAX);
    CHECK(info->unordered_matches && info->matches_at_eod && info->matches_only_at_eod);
    free(info);
    hs_expr_ext_t near = {HS_EXT_FLAG_EDIT_DISTANCE, 0, 0, 0, 1, 0};
    OK(hs_expression_ext_info("abcd?", 0, &near, &info, &error));
    CHECK(info->min_width == 2 && info->max_width == 5 && !info->unordered_matches && !info->matches_at_eod);
    free(info);
    OK(hs_expression_info("a*", 0, &info, &error));
    CHECK(info->min_width == 0);
    free(info);
    CHECK(is_refusal(hs_expression_info("(a)\\1", 0, &info, &error), &error, 0, "backreferences") && !info);
}

static int use_scratch_again(unsigned id, unsigned long long from, unsigned long long to, unsigned flags, void *context) {
    hs_database_t *db = compiled("a", 0, HS_MODE_BLOCK);
    hs_scratch_t *scratch = context;
    (void)id, (void)from, (void)to, (void)flags;
    CHECK(hs_scan(db, "a", 1, 0, scratch, NULL, NULL) == HS_SCRATCH_IN_USE);
    CHECK(hs_alloc_scratch(db, &scratch) == HS_SCRATCH_IN_USE);
    CHECK(hs_free_scratch(scratch) == HS_SCRATCH_IN_USE);
    OK(hs_free_database(db));
    return 1;
}

static void scanning(void) {
    notes found = {""};
    hs_database_t *small = compiled("a", 0, HS_MODE_BLOCK);
    hs_database_t *large = compiled("a.*bc", 0, HS_MODE_VECTORED);
    hs_scratch_t *scratch = scratch_for(small);
    hs_scratch_t *clone;
    const char *pieces[] = {"a", "", "xb", "c", NULL};
    unsigned lens[] = {1, 0, 2, 1, 0};
    unsigned long long other[8] = {0};
    size_t size;
    CHECK(hs_scan(small, "aa", 2, 0, scratch, note_and_stop, &found) == HS_SCAN_TERMINATED && were(&found, " 0:0-1"));
    CHECK(hs_scan(small, "aa", 2, 0, scratch, use_scratch_again, scratch) == HS_SCAN_TERMINATED);
    OK(hs_scan(small, "aa", 2, 0, scratch, NULL, NULL));
    CHECK(hs_scan(NULL, "a", 1, 0, scratch, NULL, NULL) == HS_INVALID);
    CHECK(hs_scan(small, NULL, 0, 0, scratch, NULL, NULL) == HS_INVALID);
    CHECK(hs_scan(small, "a", 1, 0, NULL, NULL, NULL) == HS_INVALID);
    CHECK(hs_scan(small, "a", 1, 0, (hs_scratch_t *)other, NULL, NULL) == HS_INVALID);
    CHECK(hs_scan((hs_database_t *)other, "a", 1, 0, scratch, NULL, NULL) == HS_INVALID);
    CHECK(hs_scan(large, "a", 1, 0, scratch, NULL, NULL) == HS_DB_MODE_ERROR);
    CHECK(hs_scan_vector(small, pieces, lens, 4, 0, scratch, NULL, NULL) == HS_DB_MODE_ERROR);
    CHECK(hs_scan_vector(large, pieces, lens, 4, 0, scratch, NULL, NULL) == HS_INVALID);
    OK(hs_alloc_scratch(large, &scratch));
    OK(hs_clone_scratch(scratch, &clone));
    OK(hs_free_scratch(scratch));
    OK(hs_scratch_size(clone, &size));
    CHECK(size > 0 && hs_scratch_size(NULL, &size) == HS_INVALID);
    OK(hs_scan_vector(large, pieces, lens, 4, 0, clone, note, &found));
    OK(hs_scan(small, "a", 1, 0, clone, note, &found));
    CHECK(were(&found, " 0:0-4 0:0-1"));
    CHECK(hs_scan_vector(large, pieces, lens, 5, 0, clone, NULL, NULL) == HS_INVALID);
    OK(hs_free_scratch(clone));
    OK(hs_free_database(small));
    OK(hs_free_database(large));
}

static void streams(void) {
    notes found = {""};
    hs_database_t *db = compiled("a.*b$", HS_FLAG_SOM_LEFTMOST, HS_MODE_STREAM | HS_MODE_SOM_HORIZON_LARGE);
    hs_database_t *other = compiled("a", 0, HS_MODE_STREAM);
    hs_database_t *block = compiled("a", 0, HS_MODE_BLOCK);
    hs_scratch_t *scratch = scratch_for(db);
    hs_stream_t *stream, *copy, *expanded, *alien;
    char gap[1000], packed[200];
    size_t size, used;
    memset(gap, '-', sizeof gap);
    CHECK(hs_open_stream(block, 0, &stream) == HS_DB_MODE_ERROR && hs_stream_size(block, &size) == HS_DB_MODE_ERROR);
    OK(hs_stream_size(db, &size));
    CHECK(size < 128);
    OK(hs_open_stream(db, 0, &stream));
    OK(hs_scan_stream(stream, "xa", 2, 0, scratch, note, &found));
    OK(hs_scan_stream(stream, gap, sizeof gap, 0, scratch, note, &found));
    OK(hs_copy_stream(&copy, stream));
    CHECK(hs_compress_stream(stream, NULL, 0, &used) == HS_INSUFFICIENT_SPACE && used <= sizeof packed);
    OK(hs_compress_stream(stream, packed, used, &used));
    CHECK(hs_expand_stream(db, &expanded, packed, used - 1) == HS_INVALID && !expanded);
    CHECK(hs_expand_stream(other, &expanded, packed, used) == HS_INVALID);
    OK(hs_expand_stream(db, &expanded, packed, used));

    OK(hs_scan_stream(stream, "b", 1, 0, scratch, note, &found));
    CHECK(were(&found, ""));
    OK(hs_reset_and_copy_stream(stream, copy, scratch, note, &found));
    OK(hs_scan_stream(stream, "bb\n", 3, 0, scratch, note, &found));
    OK(hs_reset_and_expand_stream(stream, packed, used, scratch, note, &found));
    OK(hs_scan_stream(stream, "--b", 3, 0, scratch, note, &found));
    OK(hs_reset_stream(stream, 0, scratch, note, &found));
    OK(hs_scan_stream(stream, "ab", 2, 0, scratch, note, &found));
    CHECK(hs_close_stream(stream, NULL, note, &found) == HS_INVALID);
    OK(hs_close_stream(stream, scratch, note, &found));
    OK(hs_scan_stream(expanded, "b", 1, 0, scratch, note, &found));
    OK(hs_close_stream(expanded, scratch, note, &found));
    CHECK(were(&found, " 0:1-1003 0:1-1004 0:1-1005 0:0-2 0:1-1003"));

    OK(hs_open_stream(other, 0, &alien));
    CHECK(hs_reset_and_copy_stream(copy, alien, NULL, NULL, NULL) == HS_INVALID);
    CHECK(hs_reset_and_copy_stream(copy, copy, NULL, NULL, NULL) == HS_INVALID);
    CHECK(hs_scan_stream(NULL, "a", 1, 0, scratch, NULL, NULL) == HS_INVALID);
    CHECK(hs_scan_stream(alien, "aa", 2, 0, scratch, note_and_stop, &found) == HS_SCAN_TERMINATED);
    CHECK(hs_scan_stream(alien, "a", 1, 0, scratch, note, &found) == HS_SCAN_TERMINATED && were(&found, " 0:0-1"));
    OK(hs_close_stream(alien, NULL, NULL, NULL));
    OK(hs_close_stream(copy, NULL, NULL, NULL));
    OK(hs_free_scratch(scratch));
    OK(hs_free_database(db));
    OK(hs_free_database(other));
    OK(hs_free_database(block));
}

static void *scan_often(void *db) {
    for (int round = 0; round < 50; round++) CHECK(scans_to(db, "user=root", 9, " 0:0-9"));
    return NULL;
}

static void serializing(void) {
    hs_database_t *db = compiled("user=\\w{4}", 0, HS_MODE_BLOCK);
    char *bytes, *info;
    size_t len, size, loaded_size;
    OK(hs_serialize_database(db, &bytes, &len));
    OK(hs_database_size(db, &size));
    OK(hs_database_info(db, &info));
    CHECK(strstr(info, "Mode: BLOCK"));
    free(info);
    OK(hs_free_database(db));
    OK(hs_serialized_database_size(bytes, len, &loaded_size));
    CHECK(loaded_size == size);
    OK(hs_serialized_database_info(bytes, len, &info));
    CHECK(strstr(info, "Version: 5.4.9"));
    free(info);
    OK(hs_deserialize_database(bytes, len, &db));
    CHECK(scans_to(db, "user=root", 9, " 0:0-9"));
    OK(hs_free_database(db));

    /* It is read-only, nothing of it is compiled yet, and a child and four threads use it. */
    char *mapped = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(hs_deserialize_database_at(bytes, len, (hs_database_t *)(mapped + 1)) == HS_BAD_ALIGN);
    OK(hs_deserialize_database_at(bytes, len, (hs_database_t *)mapped));
    CHECK(!memcmp(mapped, "\xdb\xdb\xdb\xdb\0\x09\x04\x05", 8) && !mprotect(mapped, size, PROT_READ));
    if (!fork()) _exit(scan_often(mapped) || !scans_to(compiled("b", 0, HS_MODE_BLOCK), "ab", 2, " 0:0-2"));
    int status;
    CHECK(wait(&status) > 0 && status == 0);
    pthread_t threads[4];
    for (int i = 0; i < 4; i++) CHECK(!pthread_create(&threads[i], NULL, scan_often, mapped));
    for (int i = 0; i < 4; i++) CHECK(!pthread_join(threads[i], NULL));
    munmap(mapped, size);

    for (size_t cut = 0; cut < len; cut++) CHECK(hs_deserialize_database(bytes, cut, &db) == HS_INVALID && !db);
    bytes[len - 1] ^= 1;
    hs_scratch_t *scratch = NULL;
    CHECK(hs_deserialize_database(bytes, len, &db) == HS_INVALID);
    CHECK(hs_alloc_scratch((hs_database_t *)bytes, &scratch) == HS_INVALID);
    /* Hyperscan has its length there. */
    memset(bytes + 8, 0, 8);
    CHECK(hs_deserialize_database(bytes, len, &db) == HS_DB_VERSION_ERROR);
    CHECK(hs_alloc_scratch((hs_database_t *)bytes, &scratch) == HS_DB_VERSION_ERROR);
    free(bytes);
}

static size_t last_size;
static int blocks;

static void *counting_alloc(size_t size) {
    last_size = size;
    blocks++;
    return malloc(size);
}

static void counting_free(void *memory) {
    blocks--;
    free(memory);
}

static void *failing_alloc(size_t size) {
    (void)size;
    return NULL;
}

static void *odd_alloc(size_t size) { return (char *)malloc(size + 1) + 1; }

static void odd_free(void *memory) { free((char *)memory - 1); }

static void allocators(void) {
    size_t size;
    hs_stream_t *stream;
    hs_compile_error_t *error;
    OK(hs_set_allocator(counting_alloc, counting_free));
    hs_database_t *db = compiled("a.*b", 0, HS_MODE_STREAM);
    CHECK(!hs_database_size(db, &size) && size == last_size);
    hs_scratch_t *scratch = scratch_for(db);
    CHECK(!hs_scratch_size(scratch, &size) && size == last_size);
    OK(hs_open_stream(db, 0, &stream));
    CHECK(!hs_stream_size(db, &size) && size == last_size && blocks == 3);
    OK(hs_close_stream(stream, NULL, NULL, NULL));
    OK(hs_free_scratch(scratch));

    scratch = NULL;
    hs_database_t *none;
    OK(hs_set_stream_allocator(failing_alloc, NULL));
    CHECK(hs_open_stream(db, 0, &stream) == HS_NOMEM);
    OK(hs_set_scratch_allocator(odd_alloc, odd_free));
    CHECK(hs_alloc_scratch(db, &scratch) == HS_BAD_ALLOC && !scratch);
    OK(hs_free_database(db));
    OK(hs_set_database_allocator(failing_alloc, NULL));
    CHECK(is_refusal(hs_compile("a", 0, HS_MODE_BLOCK, NULL, &none, &error), &error, -1, "no memory"));
    OK(hs_set_misc_allocator(failing_alloc, NULL));
    CHECK(is_refusal(hs_compile("(", 0, HS_MODE_BLOCK, NULL, &none, &error), &error, -1, "misc allocator"));
    OK(hs_set_allocator(NULL, NULL));
    CHECK(blocks == 0);
}

int main(void) {
    compiling();
    expression_info();
    scanning();
    streams();
    serializing();
    allocators();
    return 0;
}
