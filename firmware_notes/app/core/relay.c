#include "relay.h"

#include <string.h>

#define ACTIVE_MS 3000
#define ANNOUNCE_MS 4000
#define BATCH_MS 60

/* By class: ordinary, then priority. */
static const uint32_t RECORDS_PER_S[2] = {200, 240};
/* No record is taken in while this many packets wait. One record adds two packets at most. */
static const size_t OUTBOX_LIMIT[2] = {16, RELAY_OUTBOX - 2};

static bool is_wanted(const Relay *relay, uint32_t key) {
  for (size_t i = 0; i < relay->key_count; i++) {
    if (relay->keys[i] == key) {
      return true;
    }
  }
  return false;
}

/* 2 for an anchor, 1 for a wanted payload, else 0. */
static int rank(const Relay *relay, const BeaconPayload *payload) {
  if (relay->configured && payload->frame == BEACON_IBEACON &&
      memcmp(payload->body, relay->anchor_uuid, BEACON_UUID_SIZE) == 0) {
    return 2;
  }
  return payload->frame != BEACON_NONE && is_wanted(relay, beacon_payload_key(payload));
}

static void classify(const Relay *relay, RelaySender *sender) {
  sender->priority = rank(relay, &sender->payload) > 0 || is_wanted(relay, beacon_address_key(sender->address));
}

static void classify_all(Relay *relay) {
  for (size_t i = 0; i < relay->sender_count; i++) {
    classify(relay, &relay->senders[i]);
  }
}

void relay_set_wanted(Relay *relay, size_t first, const uint8_t *keys, size_t count) {
  for (size_t i = 0; i < count; i++) {
    relay->keys[first + i] = wire_get(keys + 4 * i, 4);
  }
  classify_all(relay);
}

void relay_configure(Relay *relay, size_t key_count, const uint8_t *anchor_uuid) {
  relay->configured = true;
  relay->key_count = key_count;
  memcpy(relay->anchor_uuid, anchor_uuid, BEACON_UUID_SIZE);
  classify_all(relay);
  relay_announce_afresh(relay);
}

void relay_announce_afresh(Relay *relay) {
  for (size_t i = 0; i < relay->sender_count; i++) {
    relay->senders[i].announced = false;
    relay->senders[i].shown = 0;
  }
}

static bool is_active(const RelaySender *sender, uint32_t now_ms) {
  return ms_since(now_ms, sender->heard_ms) < ACTIVE_MS;
}

void relay_share_out(Relay *relay, uint32_t now_ms) {
  uint32_t active[2] = {0, 0};
  for (size_t i = 0; i < relay->sender_count; i++) {
    active[relay->senders[i].priority] += is_active(&relay->senders[i], now_ms);
  }
  for (size_t i = 0; i < 2; i++) {
    relay->gap_ms[i] = 1000 * active[i] / RECORDS_PER_S[i];
  }
}

static RelaySender *find(Relay *relay, const BeaconAdvert *advert) {
  for (size_t i = 0; i < relay->sender_count; i++) {
    RelaySender *sender = &relay->senders[i];
    if (sender->random == advert->random && memcmp(sender->address, advert->address, BEACON_ADDRESS_SIZE) == 0) {
      return sender;
    }
  }
  return NULL;
}

/* Seats are reused in turn, passing over active senders with priority unless there are no others. */
static RelaySender *free_seat(Relay *relay, uint32_t now_ms) {
  if (relay->sender_count < RELAY_SENDERS) {
    return &relay->senders[relay->sender_count++];
  }
  RelaySender *seat = NULL;
  for (size_t passed = 0; passed <= RELAY_SENDERS; passed++) {
    seat = &relay->senders[relay->hand];
    relay->hand = (relay->hand + 1) % RELAY_SENDERS;
    if (!seat->priority || !is_active(seat, now_ms)) {
      break;
    }
  }
  return seat;
}

/* A beacon that takes turns between formats keeps one identity: the one that matters most to the daemon.
 * A second wanted one takes its place just long enough to be announced, so that the daemon knows both. */
static bool replaces(const Relay *relay, const BeaconPayload *heard, const RelaySender *sender) {
  const BeaconPayload *kept = &sender->payload;
  if (heard->frame == BEACON_NONE || memcmp(heard, kept, sizeof *kept) == 0) {
    return false;
  }
  const int gain = rank(relay, heard) - rank(relay, kept);
  const bool is_news = rank(relay, heard) > 0 && !(sender->shown >> heard->frame & 1);
  return kept->frame == BEACON_NONE || gain > 0 || (gain == 0 && (heard->frame <= kept->frame || is_news));
}

RelaySender *relay_learn(Relay *relay, const BeaconAdvert *advert) {
  RelaySender *sender = find(relay, advert);
  if (sender == NULL) {
    sender = free_seat(relay, advert->tick_ms);
    *sender = (RelaySender){.due_ms = advert->tick_ms, .payload = advert->payload, .random = advert->random};
    memcpy(sender->address, advert->address, BEACON_ADDRESS_SIZE);
    classify(relay, sender);
  } else if (replaces(relay, &advert->payload, sender)) {
    sender->payload = advert->payload;
    sender->has_handle = false; /* a handle never changes its meaning, so a lost announcement cannot mislead */
    sender->announced = false;
    classify(relay, sender);
  }
  sender->heard_ms = advert->tick_ms;
  return sender;
}

static void post(Relay *relay, const WirePacket *packet) {
  relay->outbox[(relay->outbox_first + relay->outbox_count++) % RELAY_OUTBOX] = *packet;
}

static void flush(Relay *relay) {
  if (relay->batch.size > 0) {
    post(relay, &relay->batch);
    relay->batch.size = 0;
  }
}

static void announce(Relay *relay, RelaySender *sender, uint32_t now_ms) {
  if (!sender->has_handle) {
    sender->has_handle = true;
    sender->handle = relay->next_handle++;
  }
  sender->announced = true;
  sender->shown |= (uint8_t)(1u << sender->payload.frame);
  sender->announced_ms = now_ms;

  WirePacket packet = {0};
  wire_put(&packet, WIRE_IDENTITY | (uint32_t)sender->payload.frame << 1 | sender->random, 1);
  wire_put(&packet, sender->handle, 2);
  memcpy(packet.data + packet.size, sender->address, BEACON_ADDRESS_SIZE);
  memcpy(packet.data + packet.size + BEACON_ADDRESS_SIZE, sender->payload.body, BEACON_BODY_SIZE);
  packet.size += BEACON_ADDRESS_SIZE + BEACON_BODY_SIZE;
  post(relay, &packet);
}

static void record(Relay *relay, uint16_t handle, const BeaconAdvert *advert) {
  const int32_t after_ms = ms_since(advert->tick_ms, relay->batch_ms);
  if (after_ms < INT8_MIN || after_ms > INT8_MAX) {
    flush(relay);
  }
  WirePacket *batch = &relay->batch;
  if (batch->size == 0) {
    relay->batch_ms = advert->tick_ms;
    wire_put(batch, WIRE_RECORDS, 1);
    wire_put(batch, relay->next_number, 2);
    wire_put(batch, relay->batch_ms, 3);
  }
  wire_put(batch, handle, 2);
  wire_put(batch, advert->tick_ms - relay->batch_ms, 1);
  wire_put(batch, (uint8_t)advert->rssi_dbm, 1);
  relay->next_number++;
  if (batch->size == WIRE_MTU) {
    flush(relay);
  }
}

void relay_forward(Relay *relay, RelaySender *sender, const BeaconAdvert *advert) {
  const uint32_t now_ms = advert->tick_ms;
  if (ms_since(now_ms, sender->due_ms) < 0 || relay->outbox_count >= OUTBOX_LIMIT[sender->priority]) {
    relay->dropped++;
    relay->dropped_priority += sender->priority;
    return;
  }
  /* Counted from the last due time and not from now, so that a sender just over its share is not halved. */
  const uint32_t due_ms = sender->due_ms + relay->gap_ms[sender->priority];
  sender->due_ms = ms_since(now_ms, due_ms) > 0 ? now_ms : due_ms;
  if (!sender->announced || ms_since(now_ms, sender->announced_ms) >= ANNOUNCE_MS) {
    announce(relay, sender, now_ms);
  }
  record(relay, sender->handle, advert);
}

bool relay_take(Relay *relay, uint32_t now_ms, WirePacket *packet) {
  if (relay->outbox_count == 0 && ms_since(now_ms, relay->batch_ms) >= BATCH_MS) {
    flush(relay);
  }
  if (relay->outbox_count == 0) {
    return false;
  }
  *packet = relay->outbox[relay->outbox_first];
  relay->outbox_first = (relay->outbox_first + 1) % RELAY_OUTBOX;
  relay->outbox_count--;
  return true;
}
