/* Joins the core to the Crazyflie firmware's app layer. Every decision is made in core/. */

#include <stdatomic.h>

#include "FreeRTOS.h"
#include "task.h"

#include "app.h"
#include "app_channel.h"
#include "crtp.h"
#include "crtp_commander_high_level.h"
#include "planner.h"
#include "pm.h"
#include "supervisor.h"
#include "uart1.h"

#include "core/lidaus.h"

#define BAUD 115200
#define PERIOD_MS 5
#define RING_SIZE 1024 /* 89 ms of traffic; the driver's own queue holds 5.6 ms */

_Static_assert(WIRE_MTU <= APPCHANNEL_MTU, "the firmware would cut our packets short");
_Static_assert(configTICK_RATE_HZ == 1000, "ticks are taken for milliseconds");

static uint8_t ring[RING_SIZE];
static atomic_uint ring_written; /* by the interrupt alone */
static atomic_uint ring_read;    /* by the task alone */

static Lidaus app;
static LidausOutputs outputs;

/* Runs in the interrupt. When the ring is full the byte is lost, and the parser counts the event that it spoils. */
static void on_uart_byte(uint8_t byte, BaseType_t *woken) {
  (void)woken;
  if (ring_written - ring_read < RING_SIZE) {
    ring[ring_written % RING_SIZE] = byte;
    ring_written++;
  }
}

static void take_in(uint32_t now_ms) {
  uint8_t packet[APPCHANNEL_MTU];
  size_t size;
  while ((size = appchannelReceiveDataPacket(packet, sizeof packet, 0)) > 0) {
    lidaus_receive(&app, now_ms, packet, size);
  }
  for (const unsigned end = ring_written; ring_read != end; ring_read++) {
    lidaus_feed(&app, now_ms, ring[ring_read % RING_SIZE]);
  }
}

static LidausInputs sense(void) {
  const enum trajectory_state planner = crtpCommanderHighLevelGetPlannerState();
  return (LidausInputs){
      .flight.flying = supervisorIsFlying(),
      /* Disabled means that another client streams setpoints; the supervisor's own time-out covers those. */
      .flight.planner_stopped = planner == TRAJECTORY_STATE_IDLE || planner == TRAJECTORY_STATE_DISABLED,
      .flight.planner_landing = planner == TRAJECTORY_STATE_LANDING,
      .flight.battery_v = pmGetBatteryVoltage(),
      .free_slots = crtpGetFreeTxQueuePackets(),
  };
}

/* Results go unread: a refused landing is ordered again at the next step, and a lost packet shows in the numbering. */
static void act(void) {
  if (outputs.land) {
    crtpCommanderHighLevelLandWithVelocity(FAILSAFE_LANDING_HEIGHT_M, FAILSAFE_LANDING_SPEED_M_S, false);
  }
  for (size_t i = 0; i < outputs.packet_count; i++) {
    appchannelSendDataPacket(outputs.packets[i].data, outputs.packets[i].size);
  }
  if (outputs.command != NULL) {
    ScannerCommand command = *outputs.command; /* the driver does not take const */
    uart1SendData(command.size, command.bytes);
  }
}

void appMain(void) {
  uart1Init(BAUD);
  uart1SetRxCallback(on_uart_byte);
  for (;;) {
    vTaskDelay(M2T(PERIOD_MS)); /* always sleep: the task that delivers heartbeats has a lower priority */
    const uint32_t now_ms = xTaskGetTickCount();
    take_in(now_ms);
    const LidausInputs inputs = sense();
    lidaus_step(&app, now_ms, &inputs, &outputs);
    act();
  }
}
