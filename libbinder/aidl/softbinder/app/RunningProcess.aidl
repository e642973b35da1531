package softbinder.app;

parcelable RunningProcess {
    String name = "";
    String packageName = "";
    int pid;
}
