// Each call, by itself.
#include "common.h"
#include <fcntl.h>
#include <linux/futex.h>
#include <semaphore.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/timerfd.h>
#include <threads.h>

static void reads(void) {
    work(5 * MS);
    clockid_t monotonic[] = {CLOCK_MONOTONIC, CLOCK_MONOTONIC_RAW, CLOCK_MONOTONIC_COARSE, CLOCK_BOOTTIME};
    for (int i = 0; i < 4; i++) EQUAL(on(monotonic[i]), UPTIME);
    usleep(1500000);
    EQUAL(on(CLOCK_REALTIME), DATE + 1500 * MS);
    EQUAL(on(CLOCK_REALTIME_COARSE), DATE + 1500 * MS);
    EQUAL(time(NULL), DATE / SECOND + 1);
    EQUAL(clock(), 2500000);
    struct timeval day;
    gettimeofday(&day, NULL);
    EQUAL(day.tv_sec * SECOND + day.tv_usec * US, DATE + 1500 * MS);
    struct timespec time;
    EQUAL(timespec_get(&time, TIME_UTC), TIME_UTC);
    EQUAL(nanos(time), DATE + 1500 * MS);
    EQUAL(syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &time), 0);
    EQUAL(nanos(time), UPTIME + 1500 * MS);
    EQUAL(((int64_t (*)(void))dlsym(RTLD_DEFAULT, "_ZNSt6chrono3_V212steady_clock3nowEv"))(), nanos(time));
    EQUAL(DRIVER(int64_t (*)(void), now)(), nanos(time));
}

static void first_reads(void) {
    EQUAL(now(), -SECOND);
    EQUAL(now(), -SECOND + 1);
    TAKES(MS, usleep(1000), 0);
    TAKES(0, 0, 0);
}

static void chosen_start(void) {
    EQUAL(on(CLOCK_MONOTONIC), 5 * SECOND);
    EQUAL(time(NULL), 86400);
    // A deadline that is far off for us, and long past for the kernel, is still waited for.
    sem_t never;
    sem_init(&never, 0, 0);
    signal(SIGALRM, _exit);
    if (fork() == 0) {
        ualarm(50000, 0);
        sem_timedwait(&never, IN(CLOCK_REALTIME, 2 * 365 * 86400 * SECOND));
        _exit(0);
    }
    int status;
    wait(&status);
    EQUAL(WEXITSTATUS(status), SIGALRM);
}

static void sleeps(void) {
    errno = EDOM;
    TAKES(86400 * SECOND, sleep(86400), 0);
    TAKES(7 * US, usleep(7), 0);
    TAKES(123, nanosleep(SPAN(123), NULL), 0);
    TAKES(MS, thrd_sleep(SPAN(MS), NULL), 0);
    TAKES(MS, clock_nanosleep(CLOCK_BOOTTIME, 0, SPAN(MS), NULL), 0);
    TAKES(MS, clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, IN(CLOCK_MONOTONIC, MS), NULL), 0);
    TAKES(MS, clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, IN(CLOCK_REALTIME, MS), NULL), 0);
    TAKES(0, clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, SPAN(1), NULL), 0);
    TAKES(MS, syscall(SYS_nanosleep, SPAN(MS), NULL), 0);
    EQUAL(errno, EDOM);
    TAKES(0, nanosleep(&(struct timespec){0, SECOND}, NULL), -1);
    EQUAL(errno, EINVAL);
}

static void *write_later(void *descriptor) {
    usleep(4000);
    EQUAL(write(*(int *)descriptor, "x", 1), 1);
    return NULL;
}

static void descriptors(void) {
    int ends[2], set = epoll_create1(0);
    EQUAL(pipe(ends), 0);
    struct pollfd entry = {ends[0], POLLIN, 0};
    struct epoll_event event = {.events = EPOLLIN};
    epoll_ctl(set, EPOLL_CTL_ADD, ends[0], &event);
    volatile nfds_t unknown_count = 1;
    TAKES(3 * MS, poll(&entry, 1, 3), 0);
    TAKES(3 * MS, poll(&entry, unknown_count, 3), 0);
    TAKES(0, poll(&entry, 1, 0), 0);
    TAKES(5 * US, ppoll(&entry, unknown_count, SPAN(5 * US), NULL), 0);
    TAKES(3 * MS, epoll_wait(set, &event, 1, 3), 0);
    TAKES(5 * US, syscall(SYS_epoll_pwait2, set, &event, 1, SPAN(5 * US), NULL, 8), 0);
    fd_set readable;
    FD_ZERO(&readable);
    FD_SET(ends[0], &readable);
    TAKES(MS, pselect(ends[0] + 1, &readable, NULL, NULL, SPAN(MS), NULL), 0);
    EQUAL(FD_ISSET(ends[0], &readable), 0);

    FD_SET(ends[0], &readable);
    struct timeval span = {0, 10000};
    start(write_later, &ends[1]);
    TAKES(4 * MS, select(1 << 20, &readable, NULL, NULL, &span), 1);
    EQUAL(FD_ISSET(ends[0], &readable), 1);
    EQUAL(span.tv_usec, 6000);
    TAKES(0, poll(&entry, 1, 1000), 1);
    TAKES(0, epoll_wait(set, &event, 1, 1000), 1);
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t shared_lock = PTHREAD_RWLOCK_INITIALIZER;

static void *hold_locks(void *unused) {
    pthread_mutex_lock(&mutex);
    pthread_rwlock_wrlock(&shared_lock);
    sleep(1);
    pthread_mutex_unlock(&mutex);
    return unused;
}

static void locks(void) {
    pthread_t holder = start(hold_locks, NULL);
    usleep(1000);
    TAKES(MS, pthread_mutex_timedlock(&mutex, IN(CLOCK_REALTIME, MS)), ETIMEDOUT);
    TAKES(MS, pthread_mutex_clocklock(&mutex, CLOCK_MONOTONIC, IN(CLOCK_MONOTONIC, MS)), ETIMEDOUT);
    TAKES(MS, pthread_rwlock_timedrdlock(&shared_lock, IN(CLOCK_REALTIME, MS)), ETIMEDOUT);
    TAKES(MS, pthread_rwlock_clockwrlock(&shared_lock, CLOCK_MONOTONIC, IN(CLOCK_MONOTONIC, MS)), ETIMEDOUT);
    TAKES(MS, pthread_timedjoin_np(holder, NULL, IN(CLOCK_REALTIME, MS)), ETIMEDOUT);
    EQUAL(pthread_mutex_timedlock(&mutex, IN(CLOCK_REALTIME, 9 * SECOND)), 0);
    EQUAL(now(), SECOND);

    sem_t semaphore;
    sem_init(&semaphore, 0, 1);
    TAKES(0, sem_timedwait(&semaphore, IN(CLOCK_REALTIME, MS)), 0);
    TAKES(MS, sem_timedwait(&semaphore, IN(CLOCK_REALTIME, MS)), -1);
    TAKES(MS, sem_clockwait(&semaphore, CLOCK_MONOTONIC, IN(CLOCK_MONOTONIC, MS)), -1);
    EQUAL(errno, ETIMEDOUT);
    sigset_t none;
    sigemptyset(&none);
    TAKES(MS, sigtimedwait(&none, NULL, SPAN(MS)), -1);
    EQUAL(errno, EAGAIN);
}

static void futexes(void) {
    int word = 0, bitset = FUTEX_WAIT_BITSET_PRIVATE;
    TAKES(MS, syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 0, SPAN(MS)), -1);
    TAKES(MS, syscall(SYS_futex, &word, bitset, 0, IN(CLOCK_MONOTONIC, MS), NULL, ~0), -1);
    TAKES(MS, syscall(SYS_futex, &word, bitset | FUTEX_CLOCK_REALTIME, 0, IN(CLOCK_REALTIME, MS), NULL, ~0), -1);
    EQUAL(errno, ETIMEDOUT);
    TAKES(0, syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 1, SPAN(MS)), -1);
    EQUAL(errno, EAGAIN);
}

static void *signal_later(void *condition) {
    usleep(4000);
    pthread_mutex_lock(&mutex);
    work(20 * MS);
    pthread_cond_signal(condition);
    pthread_mutex_unlock(&mutex);
    return NULL;
}

static void conditions(void) {
    pthread_cond_t wall = PTHREAD_COND_INITIALIZER, monotonic;
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&monotonic, &attributes);
    pthread_mutex_lock(&mutex);
    TAKES(MS, pthread_cond_timedwait(&wall, &mutex, IN(CLOCK_REALTIME, MS)), ETIMEDOUT);
    TAKES(MS, pthread_cond_timedwait(&monotonic, &mutex, IN(CLOCK_MONOTONIC, MS)), ETIMEDOUT);
    TAKES(MS, pthread_cond_clockwait(&wall, &mutex, CLOCK_MONOTONIC, IN(CLOCK_MONOTONIC, MS)), ETIMEDOUT);
    TAKES(0, pthread_cond_timedwait(&wall, &mutex, SPAN(0)), ETIMEDOUT);
    start(signal_later, &wall);
    TAKES(4 * MS, pthread_cond_timedwait(&wall, &mutex, IN(CLOCK_REALTIME, 5 * MS)), 0);
    EQUAL(pthread_mutex_trylock(&mutex), EBUSY);

    cnd_t condition;
    mtx_t lock;
    cnd_init(&condition);
    mtx_init(&lock, mtx_plain);
    mtx_lock(&lock);
    TAKES(MS, cnd_timedwait(&condition, &lock, IN(CLOCK_REALTIME, MS)), thrd_timedout);
}

static void condition_between_processes(void) {
    struct { pthread_mutex_t mutex; pthread_cond_t condition; int is_set; } *both =
        mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pthread_mutexattr_t of_mutex;
    pthread_condattr_t of_condition;
    pthread_mutexattr_init(&of_mutex);
    pthread_condattr_init(&of_condition);
    pthread_mutexattr_setpshared(&of_mutex, PTHREAD_PROCESS_SHARED);
    pthread_condattr_setpshared(&of_condition, PTHREAD_PROCESS_SHARED);
    pthread_mutex_init(&both->mutex, &of_mutex);
    pthread_cond_init(&both->condition, &of_condition);
    if (fork() == 0) {
        usleep(12000);
        pthread_mutex_lock(&both->mutex);
        both->is_set = 1;
        pthread_cond_signal(&both->condition);
        pthread_mutex_unlock(&both->mutex);
        _exit(0);
    }
    struct timespec *deadline = IN(CLOCK_REALTIME, 40 * MS);
    pthread_mutex_lock(&both->mutex);
    while (!both->is_set) EQUAL(pthread_cond_timedwait(&both->condition, &both->mutex, deadline), 0);
    WITHIN(now(), 12 * MS, 17 * MS);
    while (pthread_cond_timedwait(&both->condition, &both->mutex, deadline) == 0) {}
    EQUAL(now(), 40 * MS);
}

static int64_t expirations(int timer) {
    int64_t count;
    return read(timer, &count, 8) == 8 ? count : -1;
}

static void timer_descriptors(void) {
    int timer = timerfd_create(CLOCK_MONOTONIC, 0), wall = timerfd_create(CLOCK_REALTIME, 0);
    timerfd_settime(timer, 0, &(struct itimerspec){spec(2 * MS), spec(5 * MS)}, NULL);
    TAKES(5 * MS, expirations(timer), 1);
    usleep(7000);
    struct itimerspec setting;
    timerfd_gettime(timer, &setting);
    EQUAL(nanos(setting.it_value), MS);
    TAKES(0, expirations(timer), 3);
    timerfd_settime(timer, 0, &(struct itimerspec){0}, &setting);
    EQUAL(nanos(setting.it_interval), 2 * MS);
    TAKES(9 * MS, poll(&(struct pollfd){timer, POLLIN, 0}, 1, 9), 0);

    timerfd_settime(wall, TFD_TIMER_ABSTIME, &(struct itimerspec){.it_value = *IN(CLOCK_REALTIME, MS)}, NULL);
    TAKES(MS, poll(&(struct pollfd){wall, POLLIN, 0}, 1, -1), 1);

    timerfd_settime(timer, 0, &(struct itimerspec){spec(MS), spec(MS)}, NULL);
    close(timer);
    EQUAL(timerfd_create(CLOCK_MONOTONIC, 0), timer);
    TAKES(3 * MS, poll(&(struct pollfd){timer, POLLIN, 0}, 1, 3), 0);
}

static void ignore(int signal) { (void)signal; }

static void *interrupt_later(void *thread) {
    sleep(3);
    pthread_kill(*(pthread_t *)thread, SIGUSR1);
    return NULL;
}

static void signals(void) {
    signal(SIGUSR1, ignore);
    pthread_t self = pthread_self();
    struct timespec left;
    start(interrupt_later, &self);
    TAKES(3 * SECOND, nanosleep(SPAN(10 * SECOND), &left), -1);
    EQUAL(errno, EINTR);
    EQUAL(nanos(left), 7 * SECOND);

    timer_t timer;
    sigset_t alarm;
    sigemptyset(&alarm);
    sigaddset(&alarm, SIGALRM);
    pthread_sigmask(SIG_BLOCK, &alarm, NULL);
    usleep(1000);
    timer_create(CLOCK_REALTIME, NULL, &timer);
    timer_settime(timer, TIMER_ABSTIME, &(struct itimerspec){.it_value = *IN(CLOCK_REALTIME, MS)}, NULL);
    EQUAL(sigwaitinfo(&alarm, NULL), SIGALRM);
}

static void unlock(void *lock) { EQUAL(pthread_mutex_unlock(lock), 0); }

static void *wait_long(void *lock) {
    pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
    if (!lock) return sleep(100), NULL;
    pthread_mutex_lock(lock);
    pthread_cleanup_push(unlock, lock);
    pthread_cond_timedwait(&condition, lock, IN(CLOCK_REALTIME, 100 * SECOND));
    pthread_cleanup_pop(1);
    return NULL;
}

static void cancellation(void) {
    pthread_mutex_t checked = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
    pthread_t threads[] = {start(wait_long, NULL), start(wait_long, &checked)};
    sleep(1);
    for (int i = 0; i < 2; i++) {
        void *result;
        pthread_cancel(threads[i]);
        pthread_join(threads[i], &result);
        EQUAL(result == PTHREAD_CANCELED, 1);
    }
    EQUAL(now(), SECOND);
}

static void exempt_caller(void) {
    DRIVER(void (*)(void *), exempt)(exempt_caller);
    int64_t before = really(CLOCK_REALTIME);
    usleep(2000);
    int64_t read = on(CLOCK_REALTIME);
    WITHIN(read, before + 2 * MS, really(CLOCK_REALTIME));
    EQUAL(DRIVER(int64_t (*)(void), now)(), UPTIME);
}

int main(int argc, char **argv) {
    EQUAL(argc, 2);
    CASE(reads); CASE_AT_ONCE(chosen_start); CASE_AT_ONCE(first_reads);
    CASE(sleeps); CASE(descriptors); CASE(locks); CASE(futexes);
    CASE(conditions); CASE(condition_between_processes); CASE(timer_descriptors); CASE(signals);
    CASE(cancellation); CASE(exempt_caller);
    return 2;
}
