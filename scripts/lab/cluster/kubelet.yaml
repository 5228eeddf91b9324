apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
authentication: { x509: { clientCAFile: /run/lab/cluster/ca.crt } }
cgroupDriver: cgroupfs
cgroupsPerQOS: false
enforceNodeAllocatable: []
oomScoreAdj: 0
failSwapOn: false
resolvConf: ""
makeIPTablesUtilChains: false
volumePluginDir: /var/lib/volume-plugins
maxPods: 250
# An image that was collected could not be pulled again.
imageGCHighThresholdPercent: 100
evictionHard: { memory.available: 50Mi }
