format: jb-book
root: book/index
parts:
  - caption: "The paper: from neurons to rates"
    chapters:
      - file: book/00-neurons
      - file: book/01-qif-neuron
      - file: book/02-network
      - file: book/03-continuity-equation
      - file: book/04-lorentzian-ansatz
      - file: book/05-firing-rate-equations
  - caption: "The paper: what the equations say"
    chapters:
      - file: book/06-steady-states
      - file: book/07-time-varying-input
      - file: book/08-chaos
      - file: book/09-ott-antonsen
  - caption: "The paper: appendices"
    chapters:
      - file: book/a-simulating-the-network
      - file: book/b-order-parameter
      - file: book/c-other-distributions
      - file: book/d-noise
      - file: book/e-weights-and-populations
  - caption: "Beyond the paper: richer neurons and synapses"
    chapters:
      - file: book/10-synaptic-kinetics
      - file: book/11-gap-junctions
      - file: book/12-conductances
      - file: book/13-adaptation
      - file: book/14-working-memory
      - file: book/15-delays
  - caption: "Beyond the paper: rhythms, space and the brain"
    chapters:
      - file: book/16-rhythms
      - file: book/17-finite-networks
      - file: book/18-ring
      - file: book/19-whole-brain
  - caption: Using the code
    chapters:
      - file: book/f-the-solvers
      - file: book/g-your-own-model
  - caption: Coursework
    chapters:
      - file: book/assignments
      - file: book/instructors
  - caption: Reference
    chapters:
      - file: book/glossary
      - file: book/literature
      - file: book/notation
      - file: book/paper-map
      - file: book/corrections
      - file: book/api
      - file: book/bibliography
