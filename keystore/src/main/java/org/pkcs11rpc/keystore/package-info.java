/** What applications see beyond the JCA: keys that know their URI, and options to make and load them. */
@NullMarked
package org.pkcs11rpc.keystore;

import org.jspecify.annotations.NullMarked;
