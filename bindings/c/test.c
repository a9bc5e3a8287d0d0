/* Each function of the header, with good and bad arguments. */
#undef NDEBUG
#include <assert.h>
#include <flatdfa.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TEXT(literal) literal, sizeof literal - 1

/* What the callbacks have been given, and after how many calls they stop. */
typedef struct { char seen[200]; int left; } notes;

static int note_match(void *context, uint32_t id, uint64_t start, uint64_t end) {
    notes *all = context;
    sprintf(all->seen + strlen(all->seen), "%u:%u-%u ", (unsigned)id, (unsigned)start, (unsigned)end);
    return --all->left == 0;
}

static int note_id(void *context, uint32_t id) { return note_match(context, id, 0, 0); }

/* Compares, and starts afresh. */
static int saw(notes *all, const char *expected) {
    int is_same = strcmp(all->seen, expected) == 0;
    memset(all, 0, sizeof *all);
    return is_same;
}

/* Compares, and frees the error. */
static int failed(const void *built, flatdfa_error **error, const char *word, size_t pattern) {
    int is_so = !built && strstr(flatdfa_error_message(*error), word) && flatdfa_error_pattern(*error) == pattern;
    flatdfa_error_free(*error);
    return is_so;
}

static void each_flag_has_its_effect(void) {
    static const struct { uint32_t flag; const char *pattern, *text; size_t end; } cases[] = {
        {FLATDFA_IGNORE_CASE, "a", "A", 1},     {FLATDFA_MULTI_LINE, "^b", "a\nb", 3},
        {FLATDFA_DOT_ALL, ".", "\n", 1},        {FLATDFA_IGNORE_SPACE, "a b", "ab", 2},
        {FLATDFA_NO_UNICODE, ".", "\xff", 1},   {FLATDFA_LONGEST, "a|ab", "ab", 2},
        {FLATDFA_PERL, "a(?=b)", "ab", 1},      {FLATDFA_BASIC, "a\\{2\\}", "aa", 2},
        {FLATDFA_EXTENDED, "a)", "a)", 2},      {FLATDFA_GROK, "%{INT}", "-1", 2},
    };
    for (size_t n = 0; n < 2 * sizeof cases / sizeof *cases; n++) {
        const char *pattern = cases[n / 2].pattern, *text = cases[n / 2].text;
        flatdfa_regex *regex = flatdfa_compile(pattern, strlen(pattern), n % 2 ? cases[n / 2].flag : 0, NULL);
        flatdfa_span span = {0, 0};
        flatdfa_match(regex, text, strlen(text), 0, &span, 1);
        assert((span.end == cases[n / 2].end) == (n % 2 == 1));
        flatdfa_free(regex);
    }
}

static void *find_groups(void *regex) {
    for (int round = 0; round < 2000; round++) {
        flatdfa_span groups[5];
        assert(flatdfa_match(regex, TEXT("xk=1 k=22"), 1, groups, 5) == FLATDFA_MATCH);
        assert(groups[0].start == 5 && groups[1].start == FLATDFA_UNSET && groups[2].end == 9 && groups[4].end == FLATDFA_UNSET);
    }
    return NULL;
}

static void regex_is_shared_and_saved(void) {
    flatdfa_error *error;
    flatdfa_regex *first = flatdfa_compile(TEXT("\\bk=(-)?(?<value>\\d+)"), 0, &error);
    assert(first && !error);
    size_t size = flatdfa_save(first, NULL, 0);
    char *saved = malloc(size);
    assert(flatdfa_save(first, saved, size - 1) == size && flatdfa_save(first, saved, size) == size);
    flatdfa_free(first);
    assert(failed(flatdfa_load(saved, size - 1, &error), &error, "damaged", FLATDFA_UNSET));
    flatdfa_regex *regex = flatdfa_load(saved, size, &error);
    free(saved);
    assert(flatdfa_group_count(regex) == 3 && flatdfa_group_number(regex, "value") == 2);
    assert(flatdfa_group_number(regex, "key") == FLATDFA_UNSET && flatdfa_group_number(regex, NULL) == FLATDFA_UNSET);

    pthread_t threads[4];
    for (int n = 0; n < 4; n++) assert(pthread_create(&threads[n], NULL, find_groups, regex) == 0);
    for (int n = 0; n < 4; n++) assert(pthread_join(threads[n], NULL) == 0);

    notes all = {"", 2};
    assert(flatdfa_each(regex, TEXT("k=1\0k=2 k=3"), note_match, &all) == FLATDFA_MATCH && saw(&all, "0:0-3 0:4-7 "));
    assert(flatdfa_match(regex, NULL, 0, 0, NULL, 0) == FLATDFA_NO_MATCH);
    assert(flatdfa_match(regex, NULL, 1, 0, NULL, 0) == FLATDFA_BAD_ARGUMENT);
    assert(flatdfa_match(regex, TEXT("k=1"), 4, NULL, 0) == FLATDFA_BAD_ARGUMENT);
    assert(flatdfa_match(regex, TEXT("k=1"), 0, NULL, 1) == FLATDFA_BAD_ARGUMENT);
    assert(flatdfa_each(regex, TEXT("k=1"), NULL, NULL) == FLATDFA_BAD_ARGUMENT);
    flatdfa_free(regex);
}

static void faults_are_named(void) {
    flatdfa_error *error;
    const char *patterns[] = {"a", "b(", NULL};
    assert(failed(flatdfa_compile(TEXT("\0("), 0, &error), &error, "unclosed group", FLATDFA_UNSET));
    assert(failed(flatdfa_compile(TEXT("a\xff"), 0, &error), &error, "byte 1", FLATDFA_UNSET));
    assert(failed(flatdfa_compile(TEXT("a"), FLATDFA_PERL | FLATDFA_GROK, &error), &error, "flags", FLATDFA_UNSET));
    assert(failed(flatdfa_set_compile(patterns, NULL, NULL, 2, 0, &error), &error, "unclosed group", 1));
    assert(failed(flatdfa_set_compile(patterns, NULL, NULL, 3, 0, &error), &error, "NULL", 2));
}

static void set_keeps_its_ids(void) {
    const char *patterns[] = {"7", "(?<=a)b+ and more", "c"};
    const size_t lens[] = {1, 8, 1};
    const uint32_t ids[] = {7, UINT32_MAX, 7};
    flatdfa_set *first = flatdfa_set_compile(patterns, lens, ids, 3, FLATDFA_PERL, NULL);
    char saved[500];
    flatdfa_set *set = flatdfa_set_load(saved, flatdfa_set_save(first, saved, sizeof saved), NULL);
    flatdfa_set_free(first);

    notes all = {"", 0};
    assert(flatdfa_set_which(set, TEXT("cabb"), note_id, &all) == FLATDFA_MATCH && saw(&all, "4294967295:0-0 7:0-0 "));
    assert(flatdfa_set_each(set, TEXT("cabb"), note_match, &all) == FLATDFA_MATCH && saw(&all, "7:0-1 4294967295:2-4 "));
    assert(flatdfa_set_which(set, TEXT("bb"), NULL, NULL) == FLATDFA_NO_MATCH);
    flatdfa_set_free(set);

    set = flatdfa_set_compile_capped(patterns, lens, ids, 3, FLATDFA_PERL, 1, NULL);
    assert(flatdfa_set_which(set, TEXT("cabb"), note_id, &all) == FLATDFA_MATCH && saw(&all, "4294967295:0-0 7:0-0 "));
    flatdfa_set_free(set);

    flatdfa_regex *number = flatdfa_compile(TEXT("7"), 0, NULL);
    set = flatdfa_set_load(saved, flatdfa_save(number, saved, sizeof saved), NULL);
    assert(flatdfa_set_which(set, TEXT("7"), note_id, &all) == FLATDFA_MATCH && saw(&all, "0:0-0 "));
    flatdfa_set_free(set);
    flatdfa_free(number);
}

static void stream_outlives_its_regex_and_its_errors(void) {
    flatdfa_regex *regex = flatdfa_compile(TEXT("\\d+"), 0, NULL);
    flatdfa_stream *stream = flatdfa_stream_open(regex, 8);
    flatdfa_free(regex);
    notes all = {"", 0};
    assert(flatdfa_stream_feed(stream, TEXT("12345678901234567890"), note_match, &all) == FLATDFA_HISTORY_LIMIT);
    assert(flatdfa_stream_finish(stream, note_match, &all) == FLATDFA_HISTORY_LIMIT);
    assert(flatdfa_stream_feed(stream, TEXT("a 1"), note_match, &all) == FLATDFA_NO_MATCH);
    assert(flatdfa_stream_feed(stream, TEXT("2 3"), note_match, &all) == FLATDFA_MATCH);
    assert(flatdfa_stream_finish(stream, note_match, &all) == FLATDFA_MATCH && saw(&all, "0:2-4 0:5-6 "));
    flatdfa_stream_free(stream);
    assert(!flatdfa_stream_open(NULL, 0) && flatdfa_stream_finish(NULL, note_match, &all) == FLATDFA_BAD_ARGUMENT);
}

int main(void) {
    each_flag_has_its_effect();
    regex_is_shared_and_saved();
    faults_are_named();
    set_keeps_its_ids();
    stream_outlives_its_regex_and_its_errors();
    return 0;
}
