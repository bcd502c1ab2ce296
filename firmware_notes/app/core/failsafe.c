#include "failsafe.h"

bool failsafe_step(Failsafe *failsafe, int32_t elapsed_ms, int32_t silent_ms, const FailsafeInputs *inputs) {
  if (!inputs->flying) {
    *failsafe = (Failsafe){0};
    return false;
  }
  if (inputs->planner_stopped) { /* a landing from here would start the motors again */
    return false;
  }
  const int32_t low_ms = failsafe->low_ms + (inputs->battery_v < FAILSAFE_CRITICAL_V ? elapsed_ms : -elapsed_ms);
  failsafe->low_ms = low_ms < 0 ? 0 : low_ms > FAILSAFE_CRITICAL_MS ? FAILSAFE_CRITICAL_MS : low_ms;
  if (failsafe->reason == FAILSAFE_NONE) {
    if (failsafe->low_ms == FAILSAFE_CRITICAL_MS) {
      failsafe->reason = FAILSAFE_BATTERY;
    } else if (silent_ms >= FAILSAFE_HEARTBEAT_MS) {
      failsafe->reason = FAILSAFE_HEARTBEAT;
    }
  }
  /* A go_to cancels a landing, so the order stands until the drone is down, even if the heartbeat returns. */
  return failsafe->reason != FAILSAFE_NONE && !inputs->planner_landing;
}
