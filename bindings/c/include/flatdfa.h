/* flatdfa: a fast regex engine that runs in linear time.
 *
 * Texts and patterns are a pointer and a length; the pointer may be NULL if the length is 0. Patterns
 * are UTF-8, and texts any bytes. A regex or set can be used by any number of threads at once, and a
 * stream by one at a time. A callback must return, must not free what it was called for, and must not
 * feed or finish its own stream.
 */
#ifndef FLATDFA_H
#define FLATDFA_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct flatdfa_regex flatdfa_regex;
typedef struct flatdfa_set flatdfa_set;
typedef struct flatdfa_stream flatdfa_stream;
typedef struct flatdfa_error flatdfa_error;

/* Offsets in bytes. Both are FLATDFA_UNSET for a group that took no part. */
typedef struct { size_t start, end; } flatdfa_span;
#define FLATDFA_UNSET SIZE_MAX

/* Flags, of which any may be combined... */
#define FLATDFA_IGNORE_CASE 0x01u
#define FLATDFA_MULTI_LINE 0x02u   /* ^ and $ match at each line. */
#define FLATDFA_DOT_ALL 0x04u      /* . matches a line end too. */
#define FLATDFA_IGNORE_SPACE 0x08u /* White space and # comments mean nothing. */
#define FLATDFA_NO_UNICODE 0x10u   /* Bytes, with ASCII meanings for \w, \d, \s, \b and case. */
#define FLATDFA_LONGEST 0x20u      /* The longest of the leftmost matches, as in POSIX. */
/* ...with at most one syntax. The default is that of Rust's regex crate. */
#define FLATDFA_PERL 0x100u
#define FLATDFA_BASIC 0x200u
#define FLATDFA_EXTENDED 0x400u
#define FLATDFA_GROK 0x800u

/* What a function that returns int comes to. */
#define FLATDFA_MATCH 1
#define FLATDFA_NO_MATCH 0
#define FLATDFA_BAD_ARGUMENT (-1)  /* A pointer is NULL, or the start lies beyond the text. */
#define FLATDFA_HISTORY_LIMIT (-2) /* An open match in a stream is longer than its limit. */
#define FLATDFA_INTERNAL (-3)      /* A fault in this library. */

/* Gets a match, with the id of its pattern (0 for a regex). Anything but 0 stops the search. */
typedef int (*flatdfa_on_match)(void *context, uint32_t id, uint64_t start, uint64_t end);
/* Gets the id of a pattern that matches. Anything but 0 stops the calls. */
typedef int (*flatdfa_on_id)(void *context, uint32_t id);

/* Errors
 *
 * A function with an `error` gives NULL if it fails. Unless `error` is NULL, it is then set to one
 * that has to be freed, and otherwise to NULL. Each function that frees takes NULL too.
 */

/* In UTF-8, perhaps on several lines, with the place in the pattern. It lasts as long as the error. */
const char *flatdfa_error_message(const flatdfa_error *error);
/* The place in its set of the pattern that is at fault, from 0, or FLATDFA_UNSET. */
size_t flatdfa_error_pattern(const flatdfa_error *error);
void flatdfa_error_free(flatdfa_error *error);

/* One pattern */

flatdfa_regex *flatdfa_compile(const char *pattern, size_t len, uint32_t flags, flatdfa_error **error);
void flatdfa_free(flatdfa_regex *regex);

/* Looks for the first match from `start` on; assertions see the text before that too. For a match it
 * fills all `count` of `groups`, from group 0, the whole match. Asking for 0 or 1 is quickest. */
int flatdfa_match(const flatdfa_regex *regex, const char *text, size_t len, size_t start,
                  flatdfa_span *groups, size_t count);
/* All matches that do not overlap, in order, and in linear time. */
int flatdfa_each(const flatdfa_regex *regex, const char *text, size_t len, flatdfa_on_match on_match,
                 void *context);

/* With group 0. */
size_t flatdfa_group_count(const flatdfa_regex *regex);
/* The number of the first group that is called `name`, which ends in NUL, or FLATDFA_UNSET. */
size_t flatdfa_group_number(const flatdfa_regex *regex, const char *name);

/* Gives the size of the saved form, and writes that if `capacity` is enough. 0 is a failure. */
size_t flatdfa_save(const flatdfa_regex *regex, void *buffer, size_t capacity);
flatdfa_regex *flatdfa_load(const void *saved, size_t len, flatdfa_error **error);

/* Sets of patterns */

/* If `lens` is NULL, each pattern ends in NUL. If `ids` is NULL, they count from 0. Ids may repeat. */
flatdfa_set *flatdfa_set_compile(const char *const *patterns, const size_t *lens, const uint32_t *ids,
                                 size_t count, uint32_t flags, flatdfa_error **error);
/* The same with a cap on each thread's scratch space: `cache_size` bytes for each lazy DFA, and about four
 * times that for all together. 0 is 16 MiB. A smaller cap changes only speed. */
flatdfa_set *flatdfa_set_compile_capped(const char *const *patterns, const size_t *lens, const uint32_t *ids,
                                        size_t count, uint32_t flags, size_t cache_size, flatdfa_error **error);
void flatdfa_set_free(flatdfa_set *set);

/* Each pattern that matches anywhere, in the order of the set. `on_id` may be NULL. */
int flatdfa_set_which(const flatdfa_set *set, const char *text, size_t len, flatdfa_on_id on_id,
                      void *context);
/* All matches that do not overlap, with the patterns as alternatives. */
int flatdfa_set_each(const flatdfa_set *set, const char *text, size_t len, flatdfa_on_match on_match,
                     void *context);

/* The ids are saved as the names of the rules. Unless all names are numbers, loading counts from 0. */
size_t flatdfa_set_save(const flatdfa_set *set, void *buffer, size_t capacity);
flatdfa_set *flatdfa_set_load(const void *saved, size_t len, flatdfa_error **error);

/* Streams: the matches of flatdfa_each, in input that comes in pieces */

/* It keeps up to `history_limit` bytes for an open match; 0 is 64 MiB. The regex may be freed first. */
flatdfa_stream *flatdfa_stream_open(const flatdfa_regex *regex, size_t history_limit);
void flatdfa_stream_free(flatdfa_stream *stream);

/* Reports the matches that are now certain. If the callback stops that, the rest of them are dropped. */
int flatdfa_stream_feed(flatdfa_stream *stream, const char *piece, size_t len, flatdfa_on_match on_match,
                        void *context);
/* Reports the last matches. The stream is then ready for another input, also after an error. */
int flatdfa_stream_finish(flatdfa_stream *stream, flatdfa_on_match on_match, void *context);

#ifdef __cplusplus
}
#endif
#endif
