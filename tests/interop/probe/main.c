// probe [--except] [CASE...]: runs the named cases, or all others. Each has its own process group.
#include "probe.h"

#include <sys/prctl.h>

#define DEADLINE_SECONDS 60

void give_up(const char *what) {
    printf("gave up: %s (%s)\n", what, strerrorname_np(errno));
    _exit(1);
}

void report(const char *what, long result) {
    printf("%s: %s\n", what, result < 0 ? strerrorname_np(errno) : "ok");
}

void report_fact(const char *what, bool holds) {
    printf("%s: %s\n", what, holds ? "yes" : "no");
}

static void end_the_wait(int signal) { (void)signal; }

static bool run_case(const struct probe_case *probe_case) {
    printf("[%s]\n", probe_case->name);
    pid_t pid = fork();
    MUST(pid >= 0);
    if (pid == 0) {
        setpgid(0, 0);
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        probe_case->run();
        _exit(0);
    }
    int status = -1;
    alarm(DEADLINE_SECONDS);
    if (waitpid(pid, &status, 0) < 0) puts("timed out");
    else if (WIFSIGNALED(status)) printf("killed by SIG%s\n", sigabbrev_np(WTERMSIG(status)));
    alarm(0);
    kill(-pid, SIGKILL);
    while (waitpid(-pid, NULL, 0) > 0) {}
    return status == 0;
}

static bool is_named(const char *name, char **names) {
    while (*names && strcmp(*names, name) != 0) names++;
    return *names != NULL;
}

int main(int count, char **arguments) {
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (count == 3 && strcmp(arguments[1], "--after-exec") == 0) {
        after_exec(atoi(arguments[2]));
        return 0;
    }
    // A case's partners become children of this process, which sees them out before the next case.
    MUST(prctl(PR_SET_CHILD_SUBREAPER, 1) == 0);
    MUST(sigaction(SIGALRM, &(struct sigaction){.sa_handler = end_the_wait}, NULL) == 0);

    const struct probe_case *lists[] = {opening_cases, mapping_cases,   polling_cases,
                                        passing_cases, lifetime_cases,  signal_cases,
                                        first_use_cases, busy_cases};
    bool runs_unnamed = count == 1 || strcmp(arguments[1], "--except") == 0;
    bool all_finished = true;
    for (size_t list = 0; list < LENGTH(lists); list++)
        for (const struct probe_case *next = lists[list]; next->name; next++)
            if (is_named(next->name, arguments + 1) != runs_unnamed) all_finished &= run_case(next);
    return !all_finished;
}
