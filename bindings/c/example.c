/* cc example.c $(pkg-config --cflags --libs flatdfa) */
#include <flatdfa.h>
#include <stdio.h>
#include <string.h>

static int print_id(void *context, uint32_t id) {
    fprintf(context, "rule %u\n", (unsigned)id);
    return 0;
}

int main(void) {
    const char *line = "sshd[41]: Failed password for root from 192.0.2.7";
    const char *pattern = "for %{USER:user} from %{IP:ip}";
    const char *rules[] = {"Failed password", "No space left"};
    const uint32_t ids[] = {401, 507};

    flatdfa_error *error;
    flatdfa_regex *regex = flatdfa_compile(pattern, strlen(pattern), FLATDFA_GROK, &error);
    flatdfa_set *set = regex ? flatdfa_set_compile(rules, NULL, ids, 2, FLATDFA_IGNORE_CASE, &error) : NULL;
    if (!set) {
        fprintf(stderr, "%s\n", flatdfa_error_message(error));
        flatdfa_error_free(error);
        flatdfa_free(regex);
        return 2;
    }

    flatdfa_span groups[3];
    if (flatdfa_match(regex, line, strlen(line), 0, groups, 3) == FLATDFA_MATCH) {
        flatdfa_span user = groups[1], ip = groups[flatdfa_group_number(regex, "ip")];
        printf("%.*s from %.*s\n", (int)(user.end - user.start), line + user.start, (int)(ip.end - ip.start), line + ip.start);
    }
    flatdfa_set_which(set, line, strlen(line), print_id, stdout);

    flatdfa_set_free(set);
    flatdfa_free(regex);
    return 0;
}
