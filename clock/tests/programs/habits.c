// The ways in which applications use time.
#include "common.h"
#include <spawn.h>
#include <sys/socket.h>
#include <sys/un.h>

static atomic_int is_done;
static char *program;

static void spin(void) {
    while (now() < 2 * SECOND) {}
    WITHIN(now(), 2 * SECOND, 2 * SECOND + MS);
    printf("%lld\n", (long long)now());
}

static void frame_limiter(void) {
    for (int64_t frame = 1; frame <= 30; frame++) {
        work(rand() % 2 * MS);
        usleep((frame * 20 * MS - now() - 2 * MS) / US);
        while (now() < frame * 20 * MS) {}
        WITHIN(now(), frame * 20 * MS, frame * 20 * MS + 2 * US);
        printf("%lld\n", (long long)now());
    }
}

static void *read_for_ever(void *unused) {
    while (!is_done) now();
    return unused;
}

static void spinning_workers(void) {
    start(read_for_ever, NULL);
    start(read_for_ever, NULL);
    for (int frame = 1; frame <= 3; frame++) {
        present();
        work(3 * MS);
        EQUAL(now(), frame * 16666667LL);
    }
}

static atomic_int ticks[3];

static void *tick(void *index) {
    for (;;) {
        usleep(((intptr_t)index + 1) * 5000);
        work(300 * US);
        ticks[(intptr_t)index]++;
    }
    return NULL;
}

static void timed_workers(void) {
    for (intptr_t index = 0; index < 3; index++) start(tick, (void *)index);
    for (int frame = 1; frame <= 30; frame++) {
        present();
        work(MS);
        EQUAL(now(), frame * 16666667LL);
        for (int index = 0; index < 3; index++) EQUAL(ticks[index], now() / ((index + 1) * 5 * MS));
    }
}

static void *load(void *span) {
    work((intptr_t)span);
    is_done = 1;
    return NULL;
}

static void loading_in_a_thread(void) {
    start(load, (void *)(200 * MS));
    while (!is_done) usleep(1000);
    WITHIN(now(), 0, MS);
    EQUAL(drift(), 0);
}

static void *load_from_afar(void *unused) {
    sleep_really(really(CLOCK_MONOTONIC) % (20 * MS));
    is_done = 1;
    return unused;
}

static void loading_from_afar(void) {
    start(load_from_afar, NULL);
    while (!is_done) poll(&(struct pollfd){-1, 0, 0}, 1, 1);
    DRIVER(void (*)(void), align)();
    EQUAL(now(), SECOND);
}

static void *work_until_done(void *unused) {
    while (!is_done) {}
    return unused;
}

static void thread_that_never_sleeps(void) {
    pthread_t worker = start(work_until_done, NULL);
    for (int i = 0; i < 20; i++) TAKES(MS, usleep(1000), 0);
    EQUAL(drift(), 20 * MS);
    is_done = 1;
    pthread_join(worker, NULL);
    DRIVER(void (*)(void), end_loading)();
    EQUAL(now(), 59 * SECOND);
    TAKES(3600 * SECOND, sleep(3600), 0);
}

static void unseen_waits(void) {
    DRIVER(void (*)(void), end_loading)();
    for (int frame = 1; frame <= 10; frame++) {
        while (now() < frame * 10 * MS) sleep_really(10 * MS);
    }
    WITHIN(drift(), 100 * MS, now());
}

static void *sleep_briefly(void *unused) {
    usleep(1000);
    return unused;
}

static void held_by_the_driver(void) {
    DRIVER(void (*)(void), hold)();
    pthread_t sleeper = start(sleep_briefly, NULL);
    sleep_really(30 * MS);
    EQUAL(now(), 0);
    DRIVER(void (*)(void), release)();
    pthread_join(sleeper, NULL);
    EQUAL(now(), MS);
}

static void child(void) {
    EQUAL(now(), 2 * SECOND);
    work(50 * MS);
    sleep(1);
}

static void children(void) {
    sleep(1);
    pid_t forked = fork();
    if (forked == 0) exit(sleep(1));
    succeeds(forked);
    pid_t spawned;
    EQUAL(posix_spawn(&spawned, program, NULL, NULL, (char *[]){program, "child", NULL}, environ), 0);
    sleep(5);
    int status;
    EQUAL(waitpid(spawned, &status, WNOHANG), spawned);
    EQUAL(status, 0);
    EQUAL(now(), 7 * SECOND);
}

static void killed_child(void) {
    pid_t forked = fork();
    if (forked == 0) exit(sleep(2));
    sleep(1);
    kill(forked, SIGKILL);
    TAKES(5 * SECOND, sleep(5), 0);
    EQUAL(drift(), 0);
}

// The test is the server, and works for longer than this timeout before it answers.
static void slow_server(void) {
    struct sockaddr_un address = {AF_UNIX, "server"};
    int server = socket(AF_UNIX, SOCK_STREAM, 0);
    EQUAL(connect(server, (struct sockaddr *)&address, sizeof address), 0);
    TAKES(0, poll(&(struct pollfd){server, POLLIN, 0}, 1, 1), 1);
}

int main(int argc, char **argv) {
    EQUAL(argc, 2);
    program = argv[0];
    srand(getpid());
    CASE(spin); CASE(frame_limiter); CASE(spinning_workers); CASE(timed_workers);
    CASE(loading_in_a_thread); CASE(loading_from_afar); CASE(thread_that_never_sleeps);
    CASE(unseen_waits); CASE(held_by_the_driver); CASE_AT_ONCE(child); CASE(children); CASE(killed_child);
    CASE(slow_server);
    return 2;
}
