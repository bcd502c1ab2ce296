#include "lidaus.h"

#define OUTAGE_MS 900 /* the firmware empties its send queue after 1 s without radio traffic */
#define STATUS_MS 500
#define PACKET_MS 6
#define RESERVED_SLOTS 170 /* so that a command's reply never waits behind over 30 of our packets */
#define STATUS_RESERVED_SLOTS 100

void lidaus_receive(Lidaus *app, uint32_t now_ms, const uint8_t *packet, size_t size) {
  if (size >= 1 && packet[0] == WIRE_HEARTBEAT) {
    if (app->spoken && ms_since(now_ms, app->heartbeat_ms) >= OUTAGE_MS) {
      relay_announce_afresh(&app->relay);
    }
    app->heartbeat_ms = now_ms;
  } else if (size % 4 == 2 && packet[0] == WIRE_WANTED && packet[1] + size / 4 <= WIRE_MAX_WANTED) {
    relay_set_wanted(&app->relay, packet[1], packet + 2, size / 4);
  } else if (size == 2 + BEACON_UUID_SIZE && packet[0] == WIRE_CONFIGURE && packet[1] <= WIRE_MAX_WANTED) {
    relay_configure(&app->relay, packet[1], packet + 2);
  } else {
    return;
  }
  if (!app->spoken) {
    app->spoken = true;
    app->heartbeat_ms = app->status_due_ms = now_ms;
  }
}

/* Identities are learnt from boot, so that an anchor is known before its first record, whichever frame that is. */
void lidaus_hear(Lidaus *app, const BeaconAdvert *advert) {
  scanner_heard(&app->scanner, advert->tick_ms);
  RelaySender *sender = relay_learn(&app->relay, advert);
  if (app->spoken) {
    relay_forward(&app->relay, sender, advert);
  }
}

static void on_advert(void *app, const BeaconAdvert *advert) { lidaus_hear(app, advert); }

static void on_completed(void *app, uint32_t now_ms, uint16_t opcode, uint8_t status) {
  scanner_completed(&((Lidaus *)app)->scanner, now_ms, opcode, status);
}

void lidaus_feed(Lidaus *app, uint32_t now_ms, uint8_t byte) {
  h4_feed(&app->parser, now_ms, byte, &(H4Listener){on_advert, on_completed, app});
}

static WirePacket status_packet(const Lidaus *app, uint32_t now_ms) {
  WirePacket packet = {0};
  wire_put(&packet, WIRE_STATUS, 1);
  wire_put(&packet, WIRE_VERSION, 1);
  wire_put(&packet, now_ms, 4);
  wire_put(&packet, (app->scanner.alive ? WIRE_SCANNER_ALIVE : 0u) | (app->relay.configured ? WIRE_CONFIGURED : 0u), 1);
  wire_put(&packet, app->failsafe.reason, 1);
  wire_put(&packet, app->relay.dropped, 4);
  wire_put(&packet, app->relay.dropped_priority, 4);
  wire_put(&packet, app->parser.skipped_bytes, 4);
  wire_put(&packet, app->scanner.restarts, 2);
  return packet;
}

static void collect_packets(Lidaus *app, uint32_t now_ms, int free_slots, LidausOutputs *outputs) {
  if (ms_since(now_ms, app->status_due_ms) >= 0) {
    app->status_due_ms = now_ms + STATUS_MS;
    relay_share_out(&app->relay, now_ms);
    if (free_slots > STATUS_RESERVED_SLOTS) {
      outputs->packets[outputs->packet_count++] = status_packet(app, now_ms);
    }
  }
  while (app->busy_ms + PACKET_MS <= LIDAUS_BURST * PACKET_MS &&
         free_slots - (int)outputs->packet_count > RESERVED_SLOTS &&
         relay_take(&app->relay, now_ms, &outputs->packets[outputs->packet_count])) {
    outputs->packet_count++;
    app->busy_ms += PACKET_MS;
  }
}

void lidaus_step(Lidaus *app, uint32_t now_ms, const LidausInputs *inputs, LidausOutputs *outputs) {
  const int32_t elapsed_ms = app->stepped ? ms_since(now_ms, app->step_ms) : 0;
  app->stepped = true;
  app->step_ms = now_ms;
  app->busy_ms = app->busy_ms > elapsed_ms ? app->busy_ms - elapsed_ms : 0;

  h4_poll(&app->parser, now_ms, &(H4Listener){on_advert, on_completed, app});
  outputs->command = scanner_step(&app->scanner, now_ms);
  outputs->land = false;
  outputs->packet_count = 0;
  if (!app->spoken) {
    return;
  }

  const FailsafeReason before = app->failsafe.reason;
  outputs->land = failsafe_step(&app->failsafe, elapsed_ms, ms_since(now_ms, app->heartbeat_ms), &inputs->flight);
  if (before == FAILSAFE_NONE && app->failsafe.reason != FAILSAFE_NONE) {
    app->status_due_ms = now_ms;
  }
  collect_packets(app, now_ms, inputs->free_slots, outputs);
}
