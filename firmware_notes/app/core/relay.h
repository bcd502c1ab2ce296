/* Decides which adverts go to the daemon, and packs them.
 *
 * Senders fall into two classes: anchors and wanted devices, and the rest. Each class has its own budget, split
 * equally among its senders however often or loudly they advertise. On a slow link the rest give way first.
 */
#pragma once

#include "beacon.h"
#include "wire.h"

#define RELAY_SENDERS 256
#define RELAY_OUTBOX 32

typedef struct {
  uint32_t due_ms; /* its next record may not be earlier */
  uint32_t heard_ms;
  uint32_t announced_ms;
  uint16_t handle;
  uint8_t address[BEACON_ADDRESS_SIZE];
  BeaconPayload payload; /* kept through adverts that carry none */
  bool random : 1;
  bool priority : 1;
  bool has_handle : 1;
  bool announced : 1;
  uint8_t shown; /* a bit for each frame that the daemon has been told of */
} RelaySender;

typedef struct {
  RelaySender senders[RELAY_SENDERS];
  size_t sender_count;
  size_t hand; /* the seat to give away next */
  uint32_t gap_ms[2]; /* between one sender's records, by class */

  bool configured;
  uint8_t anchor_uuid[BEACON_UUID_SIZE];
  uint32_t keys[WIRE_MAX_WANTED];
  size_t key_count;

  uint16_t next_handle;
  uint16_t next_number;
  WirePacket batch;
  uint32_t batch_ms;
  WirePacket outbox[RELAY_OUTBOX];
  size_t outbox_first;
  size_t outbox_count;

  uint32_t dropped;
  uint32_t dropped_priority;
} Relay;

/* The caller has checked that the keys fit the table. */
void relay_set_wanted(Relay *relay, size_t first, const uint8_t *keys, size_t count);
void relay_configure(Relay *relay, size_t key_count, const uint8_t *anchor_uuid);
void relay_announce_afresh(Relay *relay);

/* Divide each class's budget among its senders that were heard lately. */
void relay_share_out(Relay *relay, uint32_t now_ms);

RelaySender *relay_learn(Relay *relay, const BeaconAdvert *advert);
void relay_forward(Relay *relay, RelaySender *sender, const BeaconAdvert *advert);

/* Take the next packet that is ready to send. False if there is none. */
bool relay_take(Relay *relay, uint32_t now_ms, WirePacket *packet);
