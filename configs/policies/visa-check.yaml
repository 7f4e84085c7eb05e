# Nationals of these countries need a visa from one of these states, and the
# passport that bears it. Others pass on a boarding pass in their passport's name.
# The lists are an example, not the law. docs/guides/visas.md says what a green means.
policy:
  time_zone: Europe/Berlin
  accept: [boarding-pass]
  match_holder: {with: [passport], refuse_expired: true}
  cases:
    - name: visa-needed
      when: {nationality: [CN, IN, NG]}
      accept: [visa]
      visa:
        states: [AT, DE, FR]
        allow_transit: false
