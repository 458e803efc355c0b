package org.pkcs11rpc.provider.table;

/**
 * Tells how the JCA came to ask for a service. A provider is told neither whether it was named nor whether a key has been
 * given yet, and in first place it must know both, or it would take over every key generator and software key in the JVM.
 * Only the stack shows it. If a later JDK renames these frames, all callers count as having named us, which is harmless
 * in last place.
 */
final class Callers {
    private static final StackWalker STACK = StackWalker.getInstance();
    private static final int DEPTH = 6;

    private Callers() {}

    /** Whether the JCA is going through the installed providers, because the application named none. */
    static boolean isSearchingProviders(Class<?> caller) {
        return caller.getName().contains(".jca.ProviderList");
    }

    /** Whether the JCA is about to settle on a provider before it has seen a key, as for {@code Mac.getMacLength}. */
    static boolean isChoosingWithoutKey() {
        return STACK.walk(frames ->
                frames.limit(DEPTH).anyMatch(frame -> frame.getMethodName().equals("chooseFirstProvider")));
    }
}
