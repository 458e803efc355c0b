package org.pkcs11rpc.provider.table;

import org.jspecify.annotations.Nullable;

/**
 * Tells how the JCA came to ask for a service. A provider is told neither whether it was named nor whether a key has been
 * given yet, and in first place it must know both, or it would take over every key generator and software key in the JVM.
 * Only the stack shows it. If a later JDK renames these frames, all callers count as having named us, which is harmless
 * in last place.
 */
public final class Callers {
    /** Null if a security manager forbids it. It gives a method's caller faster than {@link #walkToCaller}. */
    public static final @Nullable StackWalker CLASSES = classWalker();

    private static final StackWalker STACK = StackWalker.getInstance();
    private static final int DEPTH = 6;

    private Callers() {}

    /** The name of the first class on the stack that is not the provider's own. */
    public static String walkToCaller() {
        return STACK.walk(frames -> frames.map(StackWalker.StackFrame::getClassName)
                .dropWhile(name -> name.startsWith("org.pkcs11rpc.provider."))
                .findFirst()
                .orElse(""));
    }

    /** Whether the JCA is going through the installed providers, because the application named none. */
    static boolean isSearchingProviders(String caller) {
        return caller.contains(".jca.ProviderList");
    }

    /** Whether the JCA is about to settle on a provider before it has seen a key, as for {@code Mac.getMacLength}. */
    static boolean isChoosingWithoutKey() {
        return STACK.walk(frames ->
                frames.limit(DEPTH).anyMatch(frame -> frame.getMethodName().equals("chooseFirstProvider")));
    }

    private static @Nullable StackWalker classWalker() {
        try {
            return StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE);
        } catch (SecurityException forbidden) {
            return null;
        }
    }
}
