/* Lands the drone when the heartbeat stops or the battery is critical. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define FAILSAFE_HEARTBEAT_MS 1500
#define FAILSAFE_CRITICAL_V 3.0f
#define FAILSAFE_CRITICAL_MS 1000
#define FAILSAFE_LANDING_SPEED_M_S 0.3f
/* Below the floor: the motors stop when the plan ends, and the drone lags half a second behind it. */
#define FAILSAFE_LANDING_HEIGHT_M (-0.2f)

typedef enum { FAILSAFE_NONE, FAILSAFE_HEARTBEAT, FAILSAFE_BATTERY } FailsafeReason;

typedef struct {
  bool flying; /* the supervisor's flag, which stays set for 2 s after the motors stop */
  bool planner_stopped;
  bool planner_landing;
  float battery_v;
} FailsafeInputs;

typedef struct {
  FailsafeReason reason;
  int32_t low_ms; /* time below the critical voltage, less time above it, so that noise neither trips nor hides it */
} Failsafe;

/* True if a landing must be commanded now. `silent_ms` is the age of the last heartbeat. */
bool failsafe_step(Failsafe *failsafe, int32_t elapsed_ms, int32_t silent_ms, const FailsafeInputs *inputs);
