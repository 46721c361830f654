// Three sounds that can be told apart across a noisy room: pitches in Hz, and their length.

const TUNES = {
  captured: [[1320], 0.15, "sine"],
  layer: [[523, 659, 784], 0.14, "triangle"],
  hold: [[220, 165, 220, 165], 0.25, "square"],
};
const audio = new AudioContext(); // now, since making it at the first key would hold up the next
let allowed = false;

// Browsers allow sound only after a key or a touch.
for (const name of ["keydown", "pointerdown"]) addEventListener(name, () => ((allowed = true), audio.resume()), { capture: true });

export function play(name) {
  if (!allowed) return;
  const [pitches, seconds, type] = TUNES[name];
  pitches.forEach((frequency, index) => {
    const tone = new OscillatorNode(audio, { frequency, type });
    tone.connect(new GainNode(audio, { gain: 0.25 })).connect(audio.destination);
    tone.start(audio.currentTime + index * seconds);
    tone.stop(audio.currentTime + (index + 0.9) * seconds);
  });
}
