/* libhs on flatdfa: the names, values and layouts of Hyperscan 5.4's interface, on another engine.
 * It is not Intel's library. docs/hyperscan.md lists every difference.
 *
 * Compile expressions to a database, allocate a scratch for each thread, and scan. Each function
 * returns HS_SUCCESS or one of the codes below, and HS_INVALID for a NULL that it cannot do without. */
#ifndef HS_H_
#define HS_H_

#include <stdlib.h>

#ifdef __cplusplus
extern "C" {
#endif

#define HS_MAJOR 5
#define HS_MINOR 4
#define HS_PATCH 9
#define HS_CDECL

typedef int hs_error_t;

#define HS_SUCCESS 0
#define HS_INVALID (-1)             /* A bad argument, damaged bytes, or a scratch that is too small. */
#define HS_NOMEM (-2)               /* An allocator returned NULL. */
#define HS_SCAN_TERMINATED (-3)     /* The callback asked to stop. */
#define HS_COMPILER_ERROR (-4)      /* The hs_compile_error_t says why. */
#define HS_DB_VERSION_ERROR (-5)    /* The database is another library's: compile it again. */
#define HS_DB_PLATFORM_ERROR (-6)   /* Never returned: a database suits every processor. */
#define HS_DB_MODE_ERROR (-7)       /* The database is for another kind of scan. */
#define HS_BAD_ALIGN (-8)           /* Memory for a database is not aligned to 8 bytes. */
#define HS_BAD_ALLOC (-9)           /* An allocator returned memory that is not. */
#define HS_SCRATCH_IN_USE (-10)     /* By another thread, or by the scan that called back. */
#define HS_ARCH_ERROR (-11)         /* Never returned. */
#define HS_INSUFFICIENT_SPACE (-12) /* The buffer for a compressed stream is too small. */
#define HS_UNKNOWN_ERROR (-13)      /* A fault in this library. */

/* Read-only bytes without a pointer. Threads may share it, and it may be copied or mapped from a file. */
typedef struct hs_database hs_database_t;
/* The caches of one scan at a time. */
typedef struct hs_scratch hs_scratch_t;
/* A text that is scanned write by write. */
typedef struct hs_stream hs_stream_t;

/* Compiling */

#define HS_FLAG_CASELESS 1
#define HS_FLAG_DOTALL 2         /* . matches a newline too. */
#define HS_FLAG_MULTILINE 4      /* ^ and $ match at each line. */
#define HS_FLAG_SINGLEMATCH 8    /* The id is reported once in a scan, or in the life of a stream. */
#define HS_FLAG_ALLOWEMPTY 16    /* Take a pattern that matches everywhere, such as a*. */
#define HS_FLAG_UTF8 32          /* The pattern and the text are UTF-8. */
#define HS_FLAG_UCP 64           /* \w, \d, \s, \b and named classes know Unicode. */
#define HS_FLAG_PREFILTER 128    /* Take back-references, look-around and the like, and report a superset. */
#define HS_FLAG_SOM_LEFTMOST 256 /* Give the leftmost start with each end. */
#define HS_FLAG_COMBINATION 512  /* The text is a formula over other ids, such as (1|2)&!3. */
#define HS_FLAG_QUIET 1024       /* Only combinations learn of the matches. */

/* A mode is one of the first three. A stream's may have one horizon too, but starts are exact with any or none. */
#define HS_MODE_BLOCK 1
#define HS_MODE_STREAM 2
#define HS_MODE_VECTORED 4
#define HS_MODE_NOSTREAM 1
#define HS_MODE_SOM_HORIZON_LARGE (1U << 24)
#define HS_MODE_SOM_HORIZON_MEDIUM (1U << 25)
#define HS_MODE_SOM_HORIZON_SMALL (1U << 26)

/* Which fields of hs_expr_ext_t count. */
#define HS_EXT_FLAG_MIN_OFFSET 1ULL
#define HS_EXT_FLAG_MAX_OFFSET 2ULL
#define HS_EXT_FLAG_MIN_LENGTH 4ULL
#define HS_EXT_FLAG_EDIT_DISTANCE 8ULL
#define HS_EXT_FLAG_HAMMING_DISTANCE 16ULL

typedef struct hs_expr_ext {
    unsigned long long flags;
    unsigned long long min_offset; /* The first end that is reported. */
    unsigned long long max_offset; /* The last. */
    unsigned long long min_length; /* Shorter matches are not reported. */
    unsigned edit_distance;        /* Bytes that may be replaced, put in or left out. */
    unsigned hamming_distance;     /* Bytes that may be replaced. */
} hs_expr_ext_t;

typedef struct hs_compile_error {
    char *message;
    int expression; /* Its place in the list, or -1 if the fault is not in an expression. */
} hs_compile_error_t;

typedef struct hs_expr_info {
    unsigned int min_width;
    unsigned int max_width;   /* UINT_MAX if there is no bound. */
    char unordered_matches;   /* In a stream, a match may be reported after one that ends later. */
    char matches_at_eod;      /* A match may be reported when a stream is closed. */
    char matches_only_at_eod; /* Every match is. */
} hs_expr_info_t;

/* It is checked, and changes nothing: kernels are chosen where the database is used. */
typedef struct hs_platform_info {
    unsigned int tune;
    unsigned long long cpu_features;
    unsigned long long reserved1;
    unsigned long long reserved2;
} hs_platform_info_t;

#define HS_CPU_FEATURES_AVX2 (1ULL << 2)
#define HS_CPU_FEATURES_AVX512 (1ULL << 3)
#define HS_CPU_FEATURES_AVX512VBMI (1ULL << 4)
#define HS_TUNE_FAMILY_GENERIC 0
#define HS_TUNE_FAMILY_SNB 1
#define HS_TUNE_FAMILY_IVB 2
#define HS_TUNE_FAMILY_HSW 3
#define HS_TUNE_FAMILY_SLM 4
#define HS_TUNE_FAMILY_BDW 5
#define HS_TUNE_FAMILY_SKL 6
#define HS_TUNE_FAMILY_SKX 7
#define HS_TUNE_FAMILY_GLM 8
#define HS_TUNE_FAMILY_ICL 9
#define HS_TUNE_FAMILY_ICX 10

/* Each sets *db, or else *error. `platform` may be NULL. So may `flags`, `ids`, `ext` and each item
 * of `ext`, which are then zero. A single expression has the id 0. */
hs_error_t hs_compile(const char *expression, unsigned int flags, unsigned int mode, const hs_platform_info_t *platform,
                      hs_database_t **db, hs_compile_error_t **error);
hs_error_t hs_compile_multi(const char *const *expressions, const unsigned int *flags, const unsigned int *ids,
                            unsigned int elements, unsigned int mode, const hs_platform_info_t *platform, hs_database_t **db,
                            hs_compile_error_t **error);
hs_error_t hs_compile_ext_multi(const char *const *expressions, const unsigned int *flags, const unsigned int *ids,
                                const hs_expr_ext_t *const *ext, unsigned int elements, unsigned int mode,
                                const hs_platform_info_t *platform, hs_database_t **db, hs_compile_error_t **error);
/* These take any bytes, with a length and without operators. */
hs_error_t hs_compile_lit(const char *expression, unsigned flags, const size_t len, unsigned mode,
                          const hs_platform_info_t *platform, hs_database_t **db, hs_compile_error_t **error);
hs_error_t hs_compile_lit_multi(const char *const *expressions, const unsigned *flags, const unsigned *ids, const size_t *lens,
                                unsigned elements, unsigned mode, const hs_platform_info_t *platform, hs_database_t **db,
                                hs_compile_error_t **error);
hs_error_t hs_free_compile_error(hs_compile_error_t *error);

/* The caller frees *info, which comes from the misc allocator. */
hs_error_t hs_expression_info(const char *expression, unsigned int flags, hs_expr_info_t **info, hs_compile_error_t **error);
hs_error_t hs_expression_ext_info(const char *expression, unsigned int flags, const hs_expr_ext_t *ext, hs_expr_info_t **info,
                                  hs_compile_error_t **error);

hs_error_t hs_populate_platform(hs_platform_info_t *platform);
hs_error_t hs_valid_platform(void);
const char *hs_version(void);

/* Databases. The caller frees *bytes and *info, which come from the misc allocator. */

hs_error_t hs_free_database(hs_database_t *db);
hs_error_t hs_database_size(const hs_database_t *database, size_t *database_size);
hs_error_t hs_database_info(const hs_database_t *database, char **info);
hs_error_t hs_serialize_database(const hs_database_t *db, char **bytes, size_t *length);
hs_error_t hs_serialized_database_size(const char *bytes, const size_t length, size_t *deserialized_size);
hs_error_t hs_serialized_database_info(const char *bytes, size_t length, char **info);
hs_error_t hs_deserialize_database(const char *bytes, const size_t length, hs_database_t **db);
/* `db` is the caller's memory, of the size that hs_serialized_database_size gives. */
hs_error_t hs_deserialize_database_at(const char *bytes, const size_t length, hs_database_t *db);

/* Scratch */

/* Makes a scratch if *scratch is NULL. Otherwise that one comes to serve `db` too. */
hs_error_t hs_alloc_scratch(const hs_database_t *db, hs_scratch_t **scratch);
hs_error_t hs_clone_scratch(const hs_scratch_t *src, hs_scratch_t **dest);
/* What the scratch allocator was asked for. The caches are not part of that. */
hs_error_t hs_scratch_size(const hs_scratch_t *scratch, size_t *scratch_size);
hs_error_t hs_free_scratch(hs_scratch_t *scratch);

/* Scanning. Every `flags` here is ignored, and every `onEvent` may be NULL. */

/* Gets each id at each end of a match, in the order of the ends. `from` is 0 without HS_FLAG_SOM_LEFTMOST.
 * It returns 0 to go on. In a stream, a match for a $ before a last newline comes only at the close. */
typedef int (*match_event_handler)(unsigned int id, unsigned long long from, unsigned long long to, unsigned int flags,
                                   void *context);

/* Never reported: starts are exact. */
#define HS_OFFSET_PAST_HORIZON (~0ULL)

hs_error_t hs_scan(const hs_database_t *db, const char *data, unsigned int length, unsigned int flags, hs_scratch_t *scratch,
                   match_event_handler onEvent, void *context);
/* The `count` pieces are one text. */
hs_error_t hs_scan_vector(const hs_database_t *db, const char *const *data, const unsigned int *length, unsigned int count,
                          unsigned int flags, hs_scratch_t *scratch, match_event_handler onEvent, void *context);

/* Streams. A match that depends on what follows it is reported by the next write, or when the stream is
 * closed or reset. Those calls need a scratch only if they have an `onEvent`. */

hs_error_t hs_stream_size(const hs_database_t *database, size_t *stream_size);
hs_error_t hs_open_stream(const hs_database_t *db, unsigned int flags, hs_stream_t **stream);
/* Once a callback has asked to stop, every further write returns HS_SCAN_TERMINATED. */
hs_error_t hs_scan_stream(hs_stream_t *id, const char *data, unsigned int length, unsigned int flags, hs_scratch_t *scratch,
                          match_event_handler onEvent, void *ctxt);
hs_error_t hs_close_stream(hs_stream_t *id, hs_scratch_t *scratch, match_event_handler onEvent, void *ctxt);
hs_error_t hs_reset_stream(hs_stream_t *id, unsigned int flags, hs_scratch_t *scratch, match_event_handler onEvent, void *context);
hs_error_t hs_copy_stream(hs_stream_t **to_id, const hs_stream_t *from_id);
hs_error_t hs_reset_and_copy_stream(hs_stream_t *to_id, const hs_stream_t *from_id, hs_scratch_t *scratch,
                                    match_event_handler onEvent, void *context);
/* Sets *used_space even if the buffer is too small, or is NULL with a `buf_space` of 0. */
hs_error_t hs_compress_stream(const hs_stream_t *stream, char *buf, size_t buf_space, size_t *used_space);
hs_error_t hs_expand_stream(const hs_database_t *db, hs_stream_t **stream, const char *buf, size_t buf_size);
hs_error_t hs_reset_and_expand_stream(hs_stream_t *to_stream, const char *buf, size_t buf_size, hs_scratch_t *scratch,
                                      match_event_handler onEvent, void *context);

/* Allocators, for the objects that the caller holds. NULL stands for malloc or free. */

typedef void *(*hs_alloc_t)(size_t size);
typedef void (*hs_free_t)(void *ptr);

/* Sets all four. */
hs_error_t hs_set_allocator(hs_alloc_t alloc_func, hs_free_t free_func);
hs_error_t hs_set_database_allocator(hs_alloc_t alloc_func, hs_free_t free_func);
hs_error_t hs_set_misc_allocator(hs_alloc_t alloc_func, hs_free_t free_func);
hs_error_t hs_set_scratch_allocator(hs_alloc_t alloc_func, hs_free_t free_func);
hs_error_t hs_set_stream_allocator(hs_alloc_t alloc_func, hs_free_t free_func);

#ifdef __cplusplus
}
#endif

#endif
