global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yml]

# Each laboratory has its own token, and so its own job. The label puts them all in one again.
scrape_configs:
  - job_name: north
    scheme: https
    tls_config: &company {ca_file: company-ca.pem}
    authorization: {credentials_file: tokens/north}
    static_configs: [{targets: ["north.example:8162"], labels: {job: soildaq, lab: north}}]
  - job_name: south
    scheme: https
    tls_config: *company
    authorization: {credentials_file: tokens/south}
    static_configs: [{targets: ["south.example:8162"], labels: {job: soildaq, lab: south}}]
  - job_name: east
    scheme: https
    tls_config: *company
    authorization: {credentials_file: tokens/east}
    static_configs: [{targets: ["east.example:8162"], labels: {job: soildaq, lab: east}}]
  - job_name: west
    scheme: https
    tls_config: *company
    authorization: {credentials_file: tokens/west}
    static_configs: [{targets: ["west.example:8162"], labels: {job: soildaq, lab: west}}]
  - job_name: central
    scheme: https
    tls_config: *company
    authorization: {credentials_file: tokens/central}
    static_configs: [{targets: ["central.example:8162"], labels: {job: soildaq, lab: central}}]
