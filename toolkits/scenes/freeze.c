// Preloaded into the demos that have no way to stand still. Neither the drivers nor the loader animate or wait by these calls.
#include <stdint.h>
#include <sys/time.h>

// SDL's testvulkan takes its colour from this counter.
uint64_t SDL_GetPerformanceCounter(void) { return 1000000000; }

// SDL's cube turns by a step for each frame, whatever the time, so its angle is fixed instead.
float SDL_sinf(float angle) { return 0.6f; }
float SDL_cosf(float angle) { return 0.8f; }

// Mesa's gears turn by the time of day.
int gettimeofday(struct timeval *restrict now, void *restrict zone) {
    *now = (struct timeval){.tv_sec = 1};
    return 0;
}
