padding: 0.01
link_radius: 0.04
degrees: true
objects:
  floor: {plane: true, xyz: [0, 0, -0.05]}
  table: {box: [0.8, 1.2, 0.04], xyz: [0.9, 0, 0.1], rpy: [0, 0, 15], touch_links: link_6}
  can: {cylinder: {radius: 0.03, length: 0.12}, xyz: [0.7, 0.2, 0.18], xyzw: [0, 0.6, 0, 0.8]}
  ball: {sphere: 0.15, xyz: [0.3, -0.5, 0.35]}
  7: {sphere: {radius: 0.2}, xyz: [-0.3, 0.5, 0.5]}
  sheet: {mesh: sheet.obj, scale: 0.001, xyz: [-0.5, 0, 0]}
  pen: {box: [0.01, 0.01, 0.15], xyz: [0, 0, 0.12], link: tool0, touch_links: [link_5]}
