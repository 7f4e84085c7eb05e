// A sound for each verdict. They differ in rhythm as well as in pitch.

/** @type {Record<string, [hertz: number, seconds: number][]>} */
const TUNES = {
  green: [[880, 0.1], [1320, 0.2]],
  override: [[880, 0.3]],
  pending: [[660, 0.1]],
  red: [[330, 0.2], [247, 0.2], [247, 0.35]],
};

/** @type {AudioContext | undefined} */
let audio;

/** Opens the output ahead of the first verdict, or after a touch has allowed it. */
export function resumeAudio() {
  audio ??= new AudioContext();
  if (audio.state === "suspended") void audio.resume();
}

/** @param {string} state */
export function sound(state) {
  // A tone queued on a muted output would sound later, for another traveller.
  if (audio?.state !== "running") return;
  let start = audio.currentTime;
  for (const [frequency, seconds] of TUNES[state] ?? []) {
    const note = new OscillatorNode(audio, { type: "triangle", frequency });
    const volume = new GainNode(audio, { gain: 0 });
    volume.gain.setValueAtTime(0, start);
    volume.gain.linearRampToValueAtTime(0.5, start + 0.01);
    volume.gain.setValueAtTime(0.5, start + seconds - 0.04);
    volume.gain.linearRampToValueAtTime(0, start + seconds);
    note.connect(volume).connect(audio.destination);
    note.start(start);
    note.stop(start + seconds);
    start += seconds + 0.02;
  }
}
