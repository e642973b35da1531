package softbinder.app;

/**
 * Runs the processes of what it has installed, so that they get its environment and its output. It
 * answers each start with `IAppManager.ended`, sooner or later. The new process shows `token` to
 * `IBoundServiceManager.attach`.
 */
oneway interface IProcessStarter {
    void startApp(String token, String processName, String packageName);
    void startCommand(String token, String processName, in String[] command, String folder);
    void kill(String token);
}
