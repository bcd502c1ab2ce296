// What the server sends and takes, and what the modules pass each other. `tsc` checks the page against it.

type XY = [number, number];
type XYZ = [number, number, number];
/** The least x and y, then the greatest. */
type Bounds = [number, number, number, number];

/** views/svg.py: a tag, its attributes and its children. */
type Tree = [string, Record<string, string | number>, (Tree | string)[]];
type Legend = Record<string, Tree>;

/** layer.py */
interface Layer {
  bounds_m: Bounds;
  origin_m: XY;
  per_m: number;
  elements: Tree[];
  legend: Legend;
}

/** server.py */
interface Setup {
  can_draw: boolean;
  can_watch: boolean;
  run: string | null;
  hatchings: Tree;
  symbols: Record<string, string>;
  legend: Record<string, Legend>;
}

/** draft.py */
interface Obstacle {
  source: number | null;
  name: string;
  corners_m: XY[];
  height_m: number;
  open_below: boolean;
}

interface Draft {
  outline_m: XY[] | null;
  map: string | null;
  ceiling_m: number;
  home_m: XY;
  obstacles: Obstacle[];
  devices: { source: number | null; id: string; position_m: XYZ }[];
  batteries: number | null;
  floor_plan: string | null;
  floor_plan_m: [XY, XY] | null;
}

/** draw_routes.py */
interface OpenedMission {
  name: string;
  stamp: string | null;
  draft: Draft;
  wanted_ids: string[];
}

/** preview.py */
interface Preview {
  map?: Layer | null;
  refusal?: { text: string; place_m: XY | null };
  plan?: {
    unreachable: Layer | null;
    route: Layer | null;
    sorties: number;
    flight_s: number;
    radius_m: number | null;
    notes: string[];
  };
}

/** wording.py */
interface DeviceRow {
  id: string;
  name: string;
  status: "found" | "estimated" | "unlocated";
  position: string[];
  radius: string;
  error: string | null;
  reason: string;
  warnings: string[];
}

interface NoticeRow {
  time_s: number;
  kind: "safety" | "news" | "passed";
  alarm: string;
  text: string;
}

interface Outcome {
  outcome: string;
  lines: string[];
}

interface Drone {
  position_m: XYZ;
  heading_deg: number;
  /** Each beam's angle from the heading, and its range if it meets anything. */
  beams: [number, number | null][];
  region_m?: XY[];
}

/** flight_feed.py */
interface Moment {
  time_s: number;
  stage: string;
  sortie: number;
  progress: number;
  mission_left_s: number;
  sortie_left_s: number | null;
  paused: boolean;
  anchors_left: number | null;
  battery_v: number;
  battery_is_low: boolean;
  link_percent: number;
  link_is_weak: boolean;
  readings_hz: number;
  ahead_m: XY[];
  drone: Drone;
}

/** A point of a path: x, y and the sortie. */
type Step = [number, number, number];

interface Flight {
  flight: { run: string; is_live: boolean; floor: Layer } | null;
  now: Moment | null;
  /** What is left of the first pass. */
  tour: Layer | null;
  marks: Layer | null;
  devices: DeviceRow[];
  operator: { to_do: string[]; question: string | null };
  speed: number | null;
  ended: Outcome | null;
  trail: Step[];
  notices: NoticeRow[];
}

/** The parts of a flight that have changed. `fresh`: forget all that came before. */
type News = Partial<Flight> & { fresh?: boolean };

/** review.py */
interface Frame extends Drone {
  time_s: number;
  sortie: number;
  battery_v: number | null;
  link_percent: number | null;
}

interface Heard {
  /** Time, x, y and dBm. */
  readings: [number, number, number, number][];
  plot: Tree | null;
  evidence: string[];
}

interface PastRun extends Outcome {
  floor: Layer;
  marks: Layer | null;
  arrivals: { layer: Layer | null; from_s: number[] };
  frames: Frame[];
  notices: NoticeRow[];
  devices: DeviceRow[];
  heard: Heard[];
}

/** Changes the draft that it is given, which is always a copy. */
type Change = (draft: Draft) => void;

type Field = { label: string } & (
  | { type: "number"; value: number; min?: number; max?: number; set(draft: Draft, value: number): void }
  | { type: "text"; value: string; set(draft: Draft, value: string): void }
  | { type: "checkbox"; value: boolean; set(draft: Draft, value: boolean): void }
);

interface Handle {
  at_m: XY;
  /** It lies in the middle of a side, and makes a new corner. */
  adds?: boolean;
  /** Points that a line to this handle is kept level with. */
  beside_m?: XY[];
  drag(draft: Draft, to_m: XY): void;
}

/** Anything on the floor that can be selected. */
interface Thing {
  key: string;
  title: string;
  /** One point, or the corners of an area. */
  corners_m: XY[];
  handles: Handle[];
  fields: Field[];
  move(draft: Draft, by_m: XY): void;
  remove?: Change;
  /** Adds a copy beside it, and returns the copy's key. */
  copy?(draft: Draft): string;
}

/** What a press of the pointer has begun. */
interface Drag {
  move(at_m: XY, event: PointerEvent): void;
  end(at_m: XY, event: PointerEvent, moved: boolean): void;
  cancel(): void;
}
