package softbinder.registry;

/** What handle 0 answers besides `IServiceManager`, with a code that Android's does not know. */
interface IAdvisor {
    /** Why there may be no service under `name`, if the servicemanager has an idea. */
    @nullable String whyMissing(String name) = 15728640;
}
