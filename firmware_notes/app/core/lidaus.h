/* The whole on-board app, as portable C: bytes and readings in, packets and orders out.
 *
 * Nothing here waits, allocates or reads a clock. A Lidaus of all zeros is ready to use. Call from one task only.
 */
#pragma once

#include "failsafe.h"
#include "h4.h"
#include "relay.h"
#include "scanner.h"

#define LIDAUS_BURST 20 /* packets in one step, besides a status */

typedef struct {
  FailsafeInputs flight;
  int free_slots; /* in the firmware's send queue of 200 */
} LidausInputs;

typedef struct {
  bool land;                     /* land now, to FAILSAFE_LANDING_HEIGHT_M at FAILSAFE_LANDING_SPEED_M_S */
  const ScannerCommand *command; /* for the module, or NULL */
  size_t packet_count;
  WirePacket packets[LIDAUS_BURST + 1];
} LidausOutputs;

typedef struct {
  H4Parser parser;
  Scanner scanner;
  Relay relay;
  Failsafe failsafe;
  bool spoken; /* a daemon has sent something since boot */
  bool stepped;
  uint32_t step_ms;
  uint32_t heartbeat_ms;
  uint32_t status_due_ms;
  int32_t busy_ms; /* link time that packets have taken and that has not yet passed */
} Lidaus;

/* A packet from the daemon. One that makes no sense is ignored. */
void lidaus_receive(Lidaus *app, uint32_t now_ms, const uint8_t *packet, size_t size);

/* A byte from the module. */
void lidaus_feed(Lidaus *app, uint32_t now_ms, uint8_t byte);

/* An advert; lidaus_feed calls this for each one that it finds. */
void lidaus_hear(Lidaus *app, const BeaconAdvert *advert);

/* Call every few milliseconds, after passing in all that has arrived. */
void lidaus_step(Lidaus *app, uint32_t now_ms, const LidausInputs *inputs, LidausOutputs *outputs);
